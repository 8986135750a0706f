"""SAC and miniSEED through ObsPy, and workbooks through openpyxl. Both are optional."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from ...files.text import check_size
from ...model.errors import InputError
from . import plain
from .channel import Channel, NotARecord, not_acceleration
from .source import Source

_ARCHIVES = {b"PK\x03\x04": "zip", b"\x1f\x8b": "gzip", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
_UNREAD = {b"\x89HDF": "an HDF5 or ASDF file", b"\xd0\xcf\x11\xe0": "an old .xls workbook"}
_MINISEED = re.compile(rb"[\d ]{6}[DRQM][ \0]")
_SAC_VERSION_AT = 304
_SAC_MOTIONS = {6: "displacement", 7: "velocity"}  # of its header IDEP


def read(content: bytes, name: str) -> list[Channel]:
    """Nothing, if the file is text."""
    if content.startswith(b"PK\x03\x04") and b"xl/workbook" in content:
        return _read_workbook(content, name)
    for start, kind in _ARCHIVES.items():
        if content.startswith(start):
            raise InputError(f"{name} is a {kind} archive: unpack it, and give the accelerogram")
    for start, kind in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}, which is not read: save the samples as text")
    if _MINISEED.match(content) and b"\0" in content[:64]:
        return _read_with_obspy(content, name, "MSEED")
    if content[_SAC_VERSION_AT : _SAC_VERSION_AT + 4] in (b"\6\0\0\0", b"\0\0\0\6"):
        return _read_with_obspy(content, name, "SAC")
    return []


def _optional(module: str, name: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{name} is {kind}, which needs {module}: pip install {module}") from None


def _read_with_obspy(content: bytes, name: str, kind: str) -> list[Channel]:
    obspy = _optional("obspy", name, f"in the {kind} format")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", module="obspy.io.mseed")  # it only warns of a cut
            warnings.filterwarnings("ignore", "Sample spacing read from SAC")
            stream = obspy.read(io.BytesIO(content), kind)
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"{name} is a damaged {kind} file ({error}): fetch it again") from None
    if kind == "MSEED" and len(content) % min(each.stats.mseed.record_length for each in stream):
        raise InputError(f"{name} is a {kind} file that is cut short: fetch it again")
    return from_traces(list(stream), name)


def from_traces(traces: list[Any], name: str) -> list[Channel]:
    names = [trace.id for trace in traces]
    if len(set(names)) < len(names) or any(np.ma.is_masked(trace.data) for trace in traces):
        raise InputError(f"{name} has gaps: merge its parts, and fill the gaps")
    return [_from_trace(trace, name) for trace in traces]


def _from_trace(trace: Any, name: str) -> Channel:
    stats, samples = trace.stats, np.asarray(trace.data, float)
    if motion := _SAC_MOTIONS.get(int(stats.get("sac", {}).get("idep", 0))):
        raise not_acceleration(name, motion)
    unit = stats.get("standard", {}).get("units")  # as gmprocess leaves it
    if "knet" in stats:
        samples, unit = (samples - samples.mean()) * stats.calib, "m/s2"
    elif samples.any() and not (samples % 1).any():
        raise InputError(
            f"{name} holds raw counts: remove the instrument's response, as with ObsPy's "
            'remove_response(output="ACC"), and give the result'
        )
    return Channel(stats.channel, samples, unit, (float(f"{stats.delta:.7g}"),))


def _read_workbook(content: bytes, name: str) -> list[Channel]:
    """Each sheet is a plain table. Those of spectra or of notes are passed over."""
    openpyxl = _optional("openpyxl", name, "a workbook")
    try:
        check_size(
            f"{name}, unpacked,",
            sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(content)).filelist),
        )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        texts = {sheet.title.strip(): _as_text(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds
        raise InputError(f"{name} is a damaged workbook ({error}): save it again") from None
    by_sheet, others = {}, []
    for title, text in texts.items():
        try:
            by_sheet[title] = plain.read(Source(text, f"{name}, sheet {title}"))
        except NotARecord as error:
            others.append(error)
    if not by_sheet:
        raise others[0] if others else InputError(f"{name} has no sheet: save it again")
    return [
        replace(each, name=f"{title} {each.name}".strip() if len(by_sheet) > 1 else each.name)
        for title, channels in by_sheet.items()
        for each in channels
    ]


def _as_text(sheet: Any) -> str:
    rows = sheet.iter_rows(values_only=True)
    return "".join(
        "\t".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows
    )
