"""The spectra of a table's records: read from a flatfile, or computed from accelerograms."""

import lzma
import os
import tarfile
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..files.table import Row, Table, read_table
from ..files.text import check_size, read_bytes
from ..model import acceleration_units, inputs
from ..model.coefficients import NODES
from ..model.errors import InputError, SuspectDataWarning, warn
from ..model.units import G_CM_S2, UNITS, Array, conversion
from ..records.read import as_checked_record, chosen_channel, named_channels
from ..records.response import peak_response
from .dataset import Dataset, Progress, assemble, refuse_unless_skipped
from .dialects import KNOWN_COLUMNS, Column, Part, dialect_of
from .metadata import Choices, Lacking, Metadata, MetadataReader, chosen_rows, is_missing


def load_dataset(
    path: str | Path,
    kinds: Sequence[str],
    dampings: Array,
    periods: Array,
    choices: Choices,
    records: str | Path | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """A flatfile, which can serve one kind, keeps its own dampings and periods."""
    table = read_table(path, KNOWN_COLUMNS, repeats=True)
    dialect = dialect_of(table, kinds[0] if len(kinds) == 1 else None)
    if not dialect.parts and "file" not in table.columns:
        spectra = f", or spectra in columns such as {kinds[0]}(0.5)" if len(kinds) == 1 else ""
        raise InputError(f"{path} needs a column file that names accelerograms{spectra}")
    reader = MetadataReader(table, dialect, choices)
    if not dialect.parts:
        return compute_spectra(reader, kinds, dampings, periods, records, progress)
    if records is not None:
        inputs.warn_of_no_effect("records", f"{path} holds spectra already")
    data = read_spectra(reader, kinds[0])
    if choices.damping is not None and choices.damping not in data.dampings:
        raise InputError(f"{path} has no spectra at {choices.damping:g}% damping: change `damping`")
    return data


DEFAULT_DAMPING = 5.0
HIGHEST_PSA_G, HIGHEST_PSV_CM_S = 20.0, 2500.0  # well above all that has been recorded

_NAME_COLUMNS = ("record", "file", "rsn")

Spectrum = tuple[Array, Array]  # periods, and the amplitude at each


def read_spectra(reader: MetadataReader, kind: str) -> Dataset:
    """The records of a flatfile, with notes on how it was read."""
    table, parts = reader.table, _parts(reader, kind)
    factor = _unit_factor(reader, parts[0].columns[0].kind)
    problems: list[InputError] = []
    left_out: Counter[str] = Counter()
    records: dict[object, Metadata] = {}
    values: dict[object, list[tuple[float, Spectrum]]] = defaultdict(list)
    seen: Counter[object] = Counter()
    for row in chosen_rows(table, reader.choices.where, problems, left_out):
        try:
            spectra = [_spectrum(row, part.columns, bool(reader.dialect.name)) for part in parts]
            spectra = _without_needless_stand_ins(parts, spectra)
            if reader.dialect.name and not any(len(periods) for periods, _ in spectra):
                raise Lacking("with no spectrum")
            damping, components = _damping(reader, row), reader.read(row, parts)
        except Lacking as lack:
            left_out[str(lack)] += 1
            continue
        except InputError as error:
            problems.append(error)
            continue
        for metadata, (periods, amplitudes) in zip(components, spectra, strict=True):
            # Rows that agree in all but damping and period are one record. A repeat of those too
            # is another record, such as the second horizontal at a station.
            identity = (repr(metadata), *(row.cells.get(name) for name in _NAME_COLUMNS))
            slot = (identity, damping, row.cells.get("period"))
            seen[slot] += 1
            if len(periods) or not reader.dialect.name:
                records[identity, seen[slot]] = metadata
                values[identity, seen[slot]].append((damping, (periods, factor * amplitudes)))
    refuse_unless_skipped(problems, reader.choices.skip_bad)
    dampings, periods, spectra_array = _as_array(list(values.values()))
    kept = list(records.values()) if len(periods) else []
    data = assemble(reader, dampings, periods, {kind: spectra_array}, kept, problems, left_out)
    _warn_if_too_strong(data, kind)
    notes = [_description(reader, parts, kind, data), *data.notes]
    if "tectclass" in table.columns and "tectclass" not in str(reader.choices.where).lower():
        notes.append("subduction earthquakes are kept; `where` TectClass=Crustal leaves them out")
    return replace(data, notes=notes)


def _parts(reader: MetadataReader, kind: str) -> Sequence[Part]:
    """The components in each row, with only the columns that can serve this kind."""
    dialect, file = reader.dialect, reader.table.file
    reader.present([*(each.name for part in dialect.parts for each in part.columns), "period"])
    if not dialect.name:
        return dialect.parts
    if kind == "SV":
        raise InputError(f"{file} holds pseudo-acceleration, and no SV: use `kind` PSV or SA")
    parts = []
    for part in dialect.parts:
        inside = (each for each in part.columns if NODES[0] <= (each.period or 0) <= NODES[-1])
        columns = [each._replace(kind="SA") if kind == "SA" else each for each in inside]
        if not columns:
            raise InputError(f"{file} has no period from {NODES[0]:g} to {NODES[-1]:g} s")
        parts.append(part._replace(columns=columns))
    return parts


def _without_needless_stand_ins(parts: Sequence[Part], spectra: list[Spectrum]) -> list[Spectrum]:
    """Empty the spectrum of a stand-in if the row has a horizontal of its own."""
    pairs = list(zip(parts, spectra, strict=True))
    own = (x for part, x in pairs if part.component == "horizontal" and not part.is_stand_in)
    if not any(len(periods) for periods, _ in own):
        return spectra
    return [(np.empty(0), np.empty(0)) if part.is_stand_in else x for part, x in pairs]


def _unit_factor(reader: MetadataReader, given_kind: str) -> float:
    """From the file's unit of acceleration to g."""
    stated, option = reader.dialect.unit, reader.choices.units
    if option is not None and UNITS[given_kind] != "g":
        raise InputError(f"`units` is for accelerations: {given_kind} is in {UNITS[given_kind]}")
    sizes = {acceleration_units.chosen(each) for each in (stated, option) if each is not None}
    if len(sizes) > 1:
        raise InputError(f"{reader.dialect.name} flatfiles are in {stated}: leave out `units`")
    return sizes.pop() / G_CM_S2 if sizes else 1.0


def _damping(reader: MetadataReader, row: Row) -> float:
    """From the row, the format or the user, in that order."""
    dialect = reader.dialect
    if dialect.name:  # a published flatfile may leave the cell empty
        column = reader.filled(row, dialect.damping)
    else:
        column = next(iter(reader.present(dialect.damping)), None)
    if column:
        return row.checked(column, inputs.model_damping)
    given = (dialect.stated_damping, reader.choices.damping, DEFAULT_DAMPING)
    return float(next(each for each in given if each is not None))


def _spectrum(row: Row, columns: Sequence[Column], is_published: bool) -> Spectrum:
    """In the unit of the relation: PSV for PSA and SD."""
    periods, amplitudes = [], []
    for column in columns:
        if is_missing(row, column.name):
            continue
        value = row.number(column.name)
        if value > 0:
            amplitudes.append(value)
            periods.append(column.period or row.checked("period", _period))
        elif not is_published:
            raise row.error(column.name, f"{value:g} is not above 0: leave a missing value blank")
    return np.array(periods), np.array(amplitudes) / conversion(columns[0].kind, np.array(periods))


def _period(value: float) -> Array:
    return inputs.positive("period", value, "s")


def _as_array(records: list[list[tuple[float, Spectrum]]]) -> tuple[Array, Array, Array]:
    """The dampings, the periods, and the amplitudes by (record, damping, period)."""
    filled = [(z, periods) for record in records for z, (periods, _) in record if len(periods)]
    dampings = np.unique([z for z, _ in filled])
    periods = np.array(sorted({period for _, each in filled for period in each.tolist()}))
    if len(records) * len(dampings) * len(periods) > 10**8:
        raise InputError("the records have too many different periods: put them on one set")
    spectra = np.full((len(records), len(dampings), len(periods)), np.nan)
    for index, record in enumerate(records):
        for damping, (at, amplitudes) in record:
            if len(at):
                spectra[index, dampings.searchsorted(damping), periods.searchsorted(at)] = (
                    amplitudes
                )
    return dampings, periods, spectra


def _description(reader: MetadataReader, parts: Sequence[Part], kind: str, data: Dataset) -> str:
    """What was taken from the file, in words for the user to check."""
    dialect, choices = reader.dialect, reader.choices

    def components() -> Iterator[str]:
        for part in parts:
            if "component" in reader.table.columns:
                yield "components from their column"
            elif name := part.component or choices.component:
                yield f"{part.description} as {name}".removeprefix(" as ")
            else:
                yield "taken as horizontal, since the file does not say (see `component`)"

    given = parts[0].columns[0].kind
    what = "PSA, taken for SA," if dialect.name and kind == "SA" else given
    unit = choices.units or dialect.unit or UNITS[given]
    if (
        not (choices.units or dialect.unit)
        and unit == "g"
        and not parts[0].columns[0].name.endswith("_g")
    ):
        unit += " (assumed; see `units`)"
    is_stated = (
        dialect.stated_damping or reader.present(dialect.damping) or choices.damping is not None
    )
    damping = f"{', '.join(f'{each:g}' for each in data.dampings)}% damping"
    damping += "" if is_stated else " (assumed; see `damping`)"
    origin = f"{dialect.name} flatfile" if dialect.name else "flatfile"
    return f"{origin}: {what} in {unit} at {damping}; {', '.join(components())}"


def _warn_if_too_strong(data: Dataset, kind: str) -> None:
    """Such amplitudes show a wrong unit."""
    spectra = data.spectra[kind]
    psa = spectra if kind == "SA" else spectra * conversion("PSA", data.periods)
    too_strong = (psa > HIGHEST_PSA_G) | (psa / conversion("PSA", data.periods) > HIGHEST_PSV_CM_S)
    if count := too_strong.any(axis=(1, 2)).sum():
        warn(
            f"{count:,} of the {len(data):,} records of {data.source} are stronger than any "
            f"earthquake's, up to {np.nanmax(psa):.3g} g: check their unit, and give it as `units`",
            SuspectDataWarning,
        )


_MAX_THREADS = 8

_Analysis = tuple[Array, dict[str, float]]  # the spectra, and the peaks of the ground


@dataclass(frozen=True)
class _Entry:
    """One row of the list."""

    row: Row
    name: str
    metadata: Metadata
    dt: float | None


def _entries(
    reader: MetadataReader, problems: list[InputError], left_out: Counter[str]
) -> list[_Entry]:
    """The rows that can be used. The others are added to `problems` or to `left_out`."""
    entries: dict[tuple[str, str], _Entry] = {}
    reader.present(["file", "channel", "units", "dt"])
    for row in chosen_rows(reader.table, reader.choices.where, problems, left_out):
        name = row.cells["file"].replace("\\", "/")
        key = name, row.cells.get("channel", "")
        try:
            if not name:
                raise row.error("file", "the cell is empty: name the accelerogram")
            if key in entries:
                raise row.error(
                    "file",
                    f"{name} is in row {entries[key].row.line} too: keep one, or tell them apart "
                    "in a column channel",
                )
            entries[key] = _Entry(row, name, reader.read(row)[0], row.optional_number("dt"))
        except Lacking as lack:
            left_out[str(lack)] += 1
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
    """Each entry with its file's bytes, from a folder or in the order of a tar archive."""
    if location.is_dir():
        for entry in entries:
            try:
                yield entry, read_bytes(location / entry.name)
            except InputError as error:
                is_missing = not (location / entry.name).exists()
                advice = ", or name its folder in `records`" if is_missing else ""
                yield entry, InputError(f"{error}{advice}")
        return
    by_name = defaultdict(list)
    for entry in entries:
        by_name[entry.name].append(entry)
    found: dict[str, str] = {}
    try:
        with tarfile.open(location, "r|*") as archive:
            for member in archive:
                path = PurePosixPath(member.name)
                name = str(path) if str(path) in by_name else path.name
                if not member.isfile() or name not in by_name:
                    continue
                if name in found:
                    raise InputError(
                        f"{location} has two members named {name} ({found[name]} and {path}): "
                        "keep one, or give its whole path in the list"
                    )
                check_size(member.name, member.size)
                found[name], content = str(path), archive.extractfile(member).read()  # type: ignore[union-attr]
                yield from ((entry, content) for entry in by_name[name])
    except (tarfile.TarError, lzma.LZMAError, OSError, EOFError) as error:
        raise InputError(
            f"cannot read {location} ({error}): give a folder or a tar archive"
        ) from None
    for entry in entries:
        if entry.name not in found:
            yield entry, InputError(f"{entry.name} is not in {location}: check the name")


def compute_spectra(
    reader: MetadataReader,
    kinds: Sequence[str],
    dampings: Array,
    periods: Array,
    records: str | Path | None,
    progress: Progress | None,
) -> Dataset:
    """Read each accelerogram of the list, and compute its spectra, a few at a time."""
    problems: list[InputError] = []
    left_out: Counter[str] = Counter()
    entries, skip_bad = _entries(reader, problems, left_out), reader.choices.skip_bad
    refuse_unless_skipped(problems, skip_bad)
    location = _location(reader.table, entries) if records is None else Path(records)

    concerns: list[str] = []

    def analyse(entry: _Entry, content: bytes | InputError) -> _Analysis:
        if isinstance(content, InputError):
            raise content
        cells, channels = entry.row.cells, named_channels(content, entry.name)
        if len(channels) > 1 and not cells.get("channel"):
            names = ", ".join(each.name for each in channels)
            raise InputError(f"{entry.name} has the channels {names}: name one in a column channel")
        has_names = len(channels) > 1 or channels[0].name
        wanted = cells.get("channel") if has_names else None
        channel = chosen_channel(channels, wanted or None, entry.name)
        units = cells.get("units") or reader.choices.units
        record, suspect = as_checked_record(channel, entry.name, units, entry.dt)
        if record.is_vertical is not None and record.is_vertical != bool(entry.metadata.v):
            suspect.append(
                f"{entry.name}, channel {record.channel}, is listed as the other component"
            )
        concerns.extend(suspect)
        pga = float(np.abs(record.acceleration).max()) / G_CM_S2
        pgv = float(np.abs(cumulative_trapezoid(record.acceleration, dx=record.dt)).max())
        return peak_response(record, kinds, dampings, periods), {"pga": pga, "pgv": pgv}

    done: dict[int, _Analysis] = {}
    running: deque[tuple[_Entry, Future[_Analysis]]] = deque()
    faulty_rows = len(problems)

    def finish_oldest() -> None:
        entry, future = running.popleft()
        try:
            done[entry.row.line] = future.result()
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

    kept = [entry for entry in entries if entry.row.line in done]
    peaks = np.reshape(
        [done[entry.row.line][0] for entry in kept], (-1, len(kinds), len(dampings), len(periods))
    )
    spectra = dict(zip(kinds, peaks.swapaxes(0, 1), strict=True))
    metadata = [entry.metadata for entry in kept]
    dataset = assemble(reader, dampings, periods, spectra, metadata, problems, left_out)
    for peak in ("pga", "pgv"):
        dataset.columns[peak] = np.array([done[entry.row.line][1][peak] for entry in kept])
    if concerns:
        more = f" (and {len(concerns) - 1:,} more such warnings)" if len(concerns) > 1 else ""
        warn(min(concerns) + more, SuspectDataWarning)
    return dataset
