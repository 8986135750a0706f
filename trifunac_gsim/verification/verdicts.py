"""Check the installed classes against verification tables, through the engine's ContextMaker."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files.table import Row, Table, read_table
from ..files.text import to_number
from ..installation import require_engine, shipped_folder
from ..model import inputs
from ..model.errors import InputError

TOLERANCE_PERCENT = 0.01

_INPUT_PREFIXES = ("rup_", "dist_", "site_")
_NOT_IMTS = ("result_type", "damping", "")
_RESULT_TYPES = ("MEAN", "TOTAL_STDDEV")
_ARGUMENT_OF_COLUMN = (
    ("site_siteclass", "site_class", "site"),
    ("site_vs30", "site_class", "vs30"),
    ("site_component", "component", "site"),
    ("site_mmi", "mmi", "site"),
)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The largest discrepancy of one table, as `verify` returns it.

    Attributes
    ----------
    table : str
        The name of the file.
    values : int
        How many were compared.
    discrepancy_percent : float
    row, imt : int, str
        Where the largest discrepancy is.
    expected, computed : float
        The two values there.
    passed : bool
    """

    table: str
    values: int
    discrepancy_percent: float
    row: int
    imt: str
    expected: float
    computed: float
    passed: bool

    def __repr__(self) -> str:
        outcome = "passed" if self.passed else f"FAILED at row {self.row}, {self.imt}"
        return f"<Verdict: {self.table} {outcome}, {self.discrepancy_percent:.2g}% apart at most>"


def shipped_tables() -> list[Path]:
    return sorted(shipped_folder("verification_tables").glob("*.csv"))


def verify(
    tables: str | Path | Iterable[str | Path] = (),
    gsim: str | None = None,
    tolerance: float = TOLERANCE_PERCENT,
) -> list[Verdict]:
    """Check the classes against verification tables, through the engine.

    Parameters
    ----------
    tables : path, or several
        In the engine's CSV format. By default those that ship with the package.
    gsim : str, optional
        The class and its arguments, as in a logic tree. By default each table's name begins with
        its class. Columns of the table supply the arguments that are not given.
    tolerance : float
        In percent.

    Returns
    -------
    list of Verdict
        One for each table.

    Examples
    --------
    >>> all(verdict.passed for verdict in verify())
    True
    """
    require_engine()
    tolerance = inputs.single("tolerance", inputs.positive("tolerance", tolerance, "percent"))
    given = [tables] if isinstance(tables, str | Path) else tables
    paths = [Path(table) for table in given] or shipped_tables()
    if not paths:
        raise InputError("no verification tables are installed: reinstall trifunac-gsim")
    return [_verify_table(path, gsim, tolerance) for path in paths]


def _verify_table(path: Path, gsim_text: str | None, tolerance: float) -> Verdict:
    table = read_table(path, ("result_type", "damping", "rup_mag", "dist_repi", "site_siteclass"))
    table.first_of("result_type")
    by_damping: dict[float | None, list[Row]] = defaultdict(list)
    for row in table.rows():
        if row.cells["result_type"].upper() not in _RESULT_TYPES:
            found = row.cells["result_type"]
            raise row.error("result_type", f"{found!r} is not one of {', '.join(_RESULT_TYPES)}")
        by_damping[row.number("damping") if "damping" in row.cells else None].append(row)
    cells = [
        cell
        for damping, rows in by_damping.items()
        for cell in _compare(_gsim(table, rows, gsim_text, damping), table, rows)
    ]
    worst = max(cells)
    return Verdict(path.name, len(cells), *worst, passed=worst[0] <= tolerance)


def _gsim(table: Table, rows: Sequence[Row], text: str | None, damping: float | None) -> Any:
    import toml
    from openquake.hazardlib import valid
    from openquake.hazardlib.gsim.base import NotVerifiedWarning

    from .. import openquake as ours

    try:
        [(name, arguments)] = toml.loads(
            valid.to_toml(text or Path(table.file).name.split("_")[0].removesuffix(".csv"))
        ).items()
    except ValueError:
        name, arguments = text, {}
    if name not in ours.__all__:
        raise InputError(
            f"cannot tell which class {table.file} is for: begin its name with one of "
            f"{', '.join(ours.__all__)} and an underscore, or give `gsim`"
        )
    if name == "KamiyamaEtAl1994":
        if all(row.cells["result_type"].upper() == "MEAN" for row in rows):
            arguments.setdefault("sigma", 1)  # required, and without effect on the mean
    else:
        for column, argument, value in _ARGUMENT_OF_COLUMN:
            if column in table.columns:
                arguments.setdefault(argument, value)
        if damping is not None and arguments.setdefault("damping", damping) != damping:
            raise rows[0].error("damping", "it differs from that of `gsim`: leave it out there")
    with warnings.catch_warnings():  # that derived classes are unverified is no news here
        warnings.simplefilter("ignore", NotVerifiedWarning)
        return getattr(ours, name)(**arguments)


def _imts(table: Table, gsim: Any) -> dict[str, str]:
    """The IMT of each column of results. A bare period is SA, or SV for the classes without SA."""
    from openquake.hazardlib.imt import from_string

    spectral = "SV" if "SV" in gsim.plugin.imt_names else "SA"
    imts = {}
    for column in table.columns:
        if not column.startswith(_INPUT_PREFIXES) and column not in _NOT_IMTS:
            name = column.replace(",", ".").upper()
            try:
                imts[column] = from_string(
                    name if to_number(name) is None else f"{spectral}({name})"
                ).string
            except (KeyError, NameError, ValueError):
                raise InputError(
                    f"{table.file}: column {column} is no period or IMT; remove it"
                ) from None
    if not imts:
        raise InputError(f"{table.file} has no column of results: add one for each period")
    return imts


def _compare(
    gsim: Any, table: Table, rows: Sequence[Row]
) -> Iterable[tuple[float, int, str, float, float]]:
    from openquake.hazardlib.contexts import simple_cmaker

    imts = _imts(table, gsim)
    cmaker = simple_cmaker([gsim], list(imts.values()))
    ctx = cmaker.new_ctx(len(rows))
    needs = (
        gsim.REQUIRES_RUPTURE_PARAMETERS,
        gsim.REQUIRES_DISTANCES,
        gsim.REQUIRES_SITES_PARAMETERS,
    )
    for prefix, names in zip(_INPUT_PREFIXES, needs, strict=True):
        for name in names:
            column = table.first_of(prefix + name)
            if name == "siteclass":
                ctx[name] = [f"{row.checked(column, inputs.site_classes):.0f}" for row in rows]
            elif ctx.dtype[name].kind == "S":
                ctx[name] = [row.cells[column].encode() for row in rows]
            else:
                ctx[name] = [row.number(column) for row in rows]
    mean, sigma = cmaker.get_mean_stds([ctx], split_by_mag=False)[:2, 0]
    order = [imt.string for imt in cmaker.imts]
    for index, row in enumerate(rows):
        results = (
            np.exp(mean[:, index])
            if row.cells["result_type"].upper() == "MEAN"
            else sigma[:, index]
        )
        for column, imt in imts.items():
            expected, computed = row.number(column), float(results[order.index(imt)])
            percent = 100 * abs(computed / expected - 1) if expected else np.inf
            yield float(np.nan_to_num(percent, nan=np.inf)), row.line, imt, expected, computed
