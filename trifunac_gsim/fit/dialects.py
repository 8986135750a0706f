"""The flatfiles that data centres publish: their names for things, and their units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ..files.table import Table
from ..files.text import to_number
from ..model.errors import InputError
from ..model.units import RELATION_OF


class Column(NamedTuple):
    """A column of spectral amplitudes."""

    name: str
    kind: str
    period: float | None  # None where the rows have a column period


class Part(NamedTuple):
    """The spectrum of one component in each row."""

    columns: Sequence[Column]
    component: str | None = None  # None where a column, or the user, says
    description: str = ""
    corners: Sequence[str] = ()  # columns of high-pass frequencies
    is_stand_in: bool = False  # it serves only in a row that has no other horizontal


@dataclass(frozen=True)
class Dialect:
    """Each quantity has its columns in order of preference. A row takes the first that it fills."""

    name: str = ""  # our own format has none
    parts: Sequence[Part] = ()
    mag: Sequence[str] = ("mag", "magnitude")
    repi: Sequence[str] = ("repi_km", "repi")
    rjb: Sequence[str] = ("rjb_km", "rjb")
    mmi: Sequence[str] = ("mmi", "intensity")
    site_class: Sequence[str] = ("site_class",)
    vs30: Sequence[str] = ("vs30",)
    event: Sequence[str] = ("event_id", "event")
    year: Sequence[str] = ("year",)
    lowest_hz: Sequence[str] = ("lowest_usable_hz",)
    longest_period: Sequence[str] = ()
    damping: Sequence[str] = ("damping",)
    stated_damping: float | None = None
    unit: str | None = None  # of its accelerations


OWN = Dialect(site_class=("site_class", "siteclass"))

# Names by which a header is found.
KNOWN_COLUMNS = (
    *("file", "mag", "repi_km", "mmi", "site_class", "vs30", "component", "damping"),
    *("magnitude", "repi", "intensity", "siteclass", "event_id", "period", "rsn", "station"),
    *("eqid", "record_sequence_number", "epi_dist", "u_hp", "cuspid", "mw", "rjb"),
    *("earthquakeid", "epicentraldistance"),
)

_PEER_PSA = r"t([\d.,]+)s"  # as in T0.1S
_PLAIN_COLUMN = re.compile(r"t(\d*[.,]\w+?|\d+(?=s))s?")  # that, or a slip such as T1.OS
_OWN_COLUMN = re.compile(r"(?:rotd50_)?([a-z]+)(?:\((.+)\)|_([\d.,]+)(?:_g)?)")


def dialect_of(table: Table, kind: str | None) -> Dialect:
    """Without a `kind`, or without columns of spectra, the table is a list of accelerograms."""
    if kind and not {"file", "component"} & set(table.columns):
        for recognise in (_nga_west2, _esm, _new_zealand, _gmprocess, _egsim):
            if (dialect := recognise(table)) and all(part.columns for part in dialect.parts):
                return dialect
    columns = _own_columns(table, kind) if kind else []
    # A second magnitude may stand beside the one that is meant, so these serve only without it.
    mag = OWN.mag if set(OWN.mag) & set(table.columns) else (*OWN.mag, "mw", "m")
    own = replace(OWN, mag=mag, parts=[Part(columns)] if columns else [])
    if kind and not columns and "file" not in table.columns and _psa(table, _PEER_PSA):
        matches = filter(None, map(_PLAIN_COLUMN.fullmatch, table.columns))
        named = [(x[0], x[1]) for x in matches if to_number(x[1]) != 0]  # T0.0S is PGA
        plain = _with_periods(table, "PSA", named)
        return replace(own, name="plain", parts=[Part(plain)], event=(*OWN.event, "eqid"))
    return own


def _own_columns(table: Table, kind: str) -> list[Column]:
    """Those of our own format, such as PSV(0.5), or one column beside a column period."""
    for given in (each for each, relation in RELATION_OF.items() if relation == kind):
        if given.lower() in table.columns and "period" in table.columns:
            return [Column(given.lower(), given, None)]
        matches = filter(None, map(_OWN_COLUMN.fullmatch, table.columns))
        if named := [(x[0], x[2] or x[3]) for x in matches if x[1] == given.lower()]:
            return _with_periods(table, given, named)
    return []


def _with_periods(table: Table, kind: str, named: Sequence[tuple[str, str]]) -> list[Column]:
    """`named` has each column, with the part of its name that should be a period."""
    found: list[Column] = []
    for name, text in named:
        period = to_number(text.replace(",", "."))
        if period is None or period <= 0 or period in [each.period for each in found]:
            raise InputError(f"{table.file}: column {name} needs its own period above 0")
        found.append(Column(name, kind, period))
    return found


def _psa(table: Table, pattern: str, to_period: Callable[[float], float] = float) -> list[Column]:
    """The columns whose names match, where the pattern's group holds the period."""
    matches = filter(None, (re.fullmatch(pattern, name) for name in table.columns))
    numbers = ((m[0], to_number(m[1].replace("_", ".").replace(",", "."))) for m in matches)
    return [Column(name, "PSA", to_period(number)) for name, number in numbers if number]


def _nga_west2(table: Table) -> Dialect | None:
    """PEER's flatfiles, which have the horizontal or the vertical in a file each."""
    if not {"record_sequence_number", "eqid"} <= set(table.columns):
        return None
    average, vertical = "lowest_usable_freq_ave._component_(hz)", "lowest_usable_freq_v_(hz)"
    is_vertical = "vert" in Path(table.file).name.lower() or (
        vertical in table.columns and average not in table.columns
    )
    columns = _psa(table, _PEER_PSA) or _psa(table, r"sa\(([\d.,]+)\)")
    return Dialect(
        "NGA-West2",
        [Part(columns, "vertical") if is_vertical else Part(columns, "horizontal", "RotD")],
        mag=("earthquake_magnitude", "magnitude"),
        repi=("epid_(km)", "epicentral_distance_(km)"),
        rjb=("joyner_boore_dist._(km)", "joyner_boore_distance_(km)"),
        vs30=("vs30_(m/s)_selected_for_analysis", "preferred_vs30_(m/s)"),
        event=("eqid",),
        lowest_hz=(vertical, average) if is_vertical else (average,),
        damping=("damping_(%)",),
        unit="g",
    )


def _esm(table: Table) -> Dialect | None:
    """The Engineering Strong-Motion database, with three components in each row."""
    if not {"epi_dist", "u_hp"} <= set(table.columns):
        return None
    components = {"u": "horizontal", "v": "horizontal", "w": "vertical"}
    parts = [
        Part(_psa(table, rf"{axis}_t(\d+_\d+)"), component, axis, [f"{axis}_hp"])
        for axis, component in components.items()
    ]
    # GEM's flatfiles have this layout too, with rows from sources that give only RotD50.
    label = "RotD50, where a row has no u or v,"
    parts.append(
        Part(_psa(table, r"rotd50_t(\d+_\d+)"), "horizontal", label, ["u_hp", "v_hp"], True)
    )
    return Dialect(
        "ESM",
        [part for part in parts if part.columns] or parts,
        mag=("mw", "emec_mw", "ml", "ms"),
        repi=("epi_dist",),
        rjb=("jb_dist",),
        vs30=("vs30_m_sec", "vs30_m_s", "vs30_m_sec_wa", "vs30_m_s_wa"),
        event=("esm_event_id", "event_id"),
        year=("event_time",),
        longest_period=(
            "longest_usable_period",
            "longest_usable_period_for_psa_ave_over_components",
        ),
        stated_damping=5,
        unit="cm/s2",
    )


def _new_zealand(table: Table) -> Dialect | None:
    """GeoNet's strong-motion database, whose columns are named by frequency."""
    if "cuspid" not in table.columns:
        return None

    def period(frequency: float) -> float:
        return float(f"{1 / frequency:.3g}")  # 0.1333 Hz stands for 7.5 s

    names = {
        "rotd50": "RotD50",
        "geomean": "geometric mean",
        "lhc": "larger horizontal",
        "vert": "",
    }
    parts = [
        Part(
            _psa(table, rf"f([\d.,]+)sa_{end}", period), "horizontal" if name else "vertical", name
        )
        for end, name in names.items()
    ]
    damping = re.search(r"(\d+)pc", Path(table.file).name.lower())
    return Dialect(
        "New Zealand",
        [next((part for part in parts if part.columns), parts[0])],
        mag=("mw",),
        event=("cuspid",),
        year=("origin_time",),
        lowest_hz=("fmin",),
        stated_damping=float(damping[1]) if damping else None,
        unit="g",
    )


def _gmprocess(table: Table) -> Dialect | None:
    """Only the file's name says which component it holds."""
    if not {"earthquakeid", "epicentraldistance"} <= set(table.columns):
        return None
    named = re.search(
        r"metrics_(?:channels?\(component=)?(z|h1|h2|rotd.*|\w*mean|greater\w*?)\W*(?:\(\d+\))?$",
        Path(table.file).stem.lower(),
    )
    ending = named[1] if named else ""
    component = {"": None, "z": "vertical"}.get(ending, "horizontal")
    corners = ["zhighpass"] if ending == "z" else ["h1highpass", "h2highpass"]
    # Later versions call the pseudo-acceleration PSA, and then SA is the absolute acceleration.
    at_5_percent = r"\((?:t=)?([\d.,]+?)(?:,_?d=0\.050*)?\)"
    columns = _psa(table, f"psa{at_5_percent}") or _psa(table, f"sa{at_5_percent}")
    return Dialect(
        "gmprocess",
        [Part(columns, component, ending, corners)],
        mag=("earthquakemagnitude",),
        repi=("epicentraldistance",),
        rjb=("joynerbooredistance",),
        event=("earthquakeid",),
        year=("earthquaketime",),
        stated_damping=5,
        unit="%g",
    )


def _egsim(table: Table) -> Dialect | None:
    """The format of eGSIM, with the engine's own names."""
    if not {"gmid", "station_id", "sta_id", "evt_id"} & set(table.columns):
        return None
    return Dialect(
        "eGSIM",
        [Part(_psa(table, r"sa\(([\d.,]+)\)"))],
        event=("event_id", "evt_id"),
        year=("event_time", "evt_time"),
        longest_period=("longest_period",),
        unit="g",
    )
