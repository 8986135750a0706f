"""From a list of accelerograms to their spectra."""

import lzma
import os
import tarfile
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..files.table import Row, Table
from ..files.text import check_size, read_bytes
from ..model.errors import InputError
from ..model.units import G_CM_S2, Array
from ..records.oscillator import peak_response
from ..records.read import parse_record
from .dataset import Dataset, Progress, assemble, refuse_unless_skipped
from .metadata import Metadata, MetadataReader

_MAX_THREADS = 8

_Analysis = tuple[Array, dict[str, float]]  # the spectra, and the peaks of the ground


@dataclass(frozen=True)
class _Entry:
    row: Row
    name: str
    metadata: Metadata
    dt: float | None


def _entries(table: Table, reader: MetadataReader, problems: list[InputError]) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for row in table.rows(problems):
        name = row.cells["file"].replace("\\", "/")
        try:
            if not name:
                raise row.error("file", "the cell is empty: name the accelerogram")
            if name in entries:
                raise row.error("file", f"{name} is in row {entries[name].row.line} too: keep one")
            entries[name] = _Entry(row, name, reader.read(row), row.optional_number("dt"))
        except InputError as error:
            problems.append(error)
    return list(entries.values())


def _location(table: Table, entries: list[_Entry]) -> Path:
    """The list's own folder, or else an archive of the same name beside it."""
    listing = Path(table.file)
    if any((listing.parent / entry.name).is_file() for entry in entries):
        return listing.parent
    archives = (listing.with_suffix(suffix) for suffix in (".tar", ".tar.gz", ".tar.xz"))
    return next((archive for archive in archives if archive.is_file()), listing.parent)


def _contents(location: Path, entries: list[_Entry]) -> Iterator[tuple[_Entry, bytes | InputError]]:
    if location.is_dir():
        for entry in entries:
            try:
                yield entry, read_bytes(location / entry.name)
            except InputError as error:
                yield entry, error
        return
    waiting = {entry.name: entry for entry in entries}
    try:
        with tarfile.open(location, "r|*") as archive:
            for member in archive:
                path = PurePosixPath(member.name)
                name = str(path) if str(path) in waiting else path.name
                if member.isfile() and name in waiting:
                    check_size(member.name, member.size)
                    yield waiting.pop(name), archive.extractfile(member).read()  # type: ignore[union-attr]
    except (tarfile.TarError, lzma.LZMAError, OSError, EOFError) as error:
        raise InputError(
            f"cannot read {location} ({error}): give a folder or a tar archive"
        ) from None
    for entry in waiting.values():
        yield entry, InputError(f"{entry.name} is not in {location}: check the name")


def compute_spectra(
    table: Table,
    reader: MetadataReader,
    kinds: Sequence[str],
    dampings: Array,
    periods: Array,
    records: str | Path | None,
    units: str | None,
    skip_bad: bool,
    progress: Progress | None,
) -> Dataset:
    problems: list[InputError] = []
    entries = _entries(table, reader, problems)
    refuse_unless_skipped(problems, skip_bad)
    location = _location(table, entries) if records is None else Path(records)

    def analyse(entry: _Entry, content: bytes | InputError) -> _Analysis:
        if isinstance(content, InputError):
            raise content
        record = parse_record(content, entry.name, entry.row.cells.get("units") or units, entry.dt)
        pga = float(np.abs(record.acceleration).max()) / G_CM_S2
        pgv = float(np.abs(cumulative_trapezoid(record.acceleration, dx=record.dt)).max())
        return peak_response(record, kinds, dampings, periods), {"pga": pga, "pgv": pgv}

    done: dict[str, _Analysis] = {}
    running: deque[tuple[_Entry, Future[_Analysis]]] = deque()
    faulty_rows = len(problems)

    def finish_oldest() -> None:
        entry, future = running.popleft()
        try:
            done[entry.name] = future.result()
        except InputError as error:
            problems.append(entry.row.error("file", str(error)))
            refuse_unless_skipped(problems, skip_bad)
        if progress:
            progress(len(done) + len(problems) - faulty_rows, len(entries))

    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:  # scipy's filter releases the interpreter lock
        for entry, content in _contents(location, entries):
            running.append((entry, pool.submit(analyse, entry, content)))
            if len(running) > 2 * threads:  # keeps few records in memory
                finish_oldest()
        while running:
            finish_oldest()

    kept = [entry for entry in entries if entry.name in done]
    peaks = np.reshape(
        [done[entry.name][0] for entry in kept], (-1, len(kinds), len(dampings), len(periods))
    )
    spectra = dict(zip(kinds, peaks.swapaxes(0, 1), strict=True))
    metadata = [entry.metadata for entry in kept]
    dataset = assemble(table.file, reader.scaling, dampings, periods, spectra, metadata, problems)
    for peak in ("pga", "pgv"):
        dataset.columns[peak] = np.array([done[entry.name][1][peak] for entry in kept])
    return dataset
