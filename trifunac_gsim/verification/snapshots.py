"""Write what this code gives for the user's arguments, as a baseline to verify later."""

import shutil
from collections.abc import Sequence
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._version import __version__
from ..files.output import new_folder
from ..installation import engine_version, require_engine
from ..model import inputs
from ..model.errors import InputError
from . import evaluation
from .evaluation import Case
from .sets import INDEX

_MAGNITUDES = (4.0, 5.5, 7.0, 8.5)
_DISTANCES_KM = (12.0, 60.0, 300.0)
# The other inputs take these values in turn, down the rows.
_OTHER_INPUTS: dict[str, Sequence[Any]] = {
    "site_siteclass": (0, 1, 2, 2, 1),
    "site_component": ("H", "H", "V", "H", "V", "V", "H"),
    "site_mmi": (4.0, 5.5, 7.0, 8.0, 10.0, 6.0, 9.0),
    "site_vs30": (180.0, 400.0, 620.0, 900.0, 1600.0),
    "rup_hypo_depth": (10.0,),
    "rup_rake": (0.0,),
}
_SIGMAS_FROM_MEAN = (-1.0, 1.0, 2.0)


def snapshot(
    folder: str | Path, gsim: str, periods: ArrayLike | None = None, **arguments: object
) -> Path:
    """Write tables of what one of our classes gives today, to `verify` after an upgrade.

    The values come from this code. They show a change, and do not show that either is right.

    Parameters
    ----------
    folder : path
        A new or empty folder. It gets a copy of any coeffs_file.
    gsim : str
        One of our classes, by name or with arguments as in a logic tree.
    periods : float or array_like, optional
        In s. By default those of the coefficient table.
    **arguments
        Further arguments of the class, such as damping or coeffs_file.

    Returns
    -------
    Path
        The folder's tables.toml.

    Examples
    --------
    >>> index = snapshot("baseline", "TrifunacAnderson1978SV", site_class=1, damping=3)
    >>> [verdict.passed for verdict in verify(index)]
    [True, True]
    """
    require_engine()
    import toml

    from .. import openquake as ours

    [(name, written)] = evaluation.parse_model(gsim).items()
    if name not in ours.__all__:
        raise InputError(f"{name} is not one of our classes: use one of {', '.join(ours.__all__)}")
    if twice := [key for key in arguments if written.get(key, arguments[key]) != arguments[key]]:
        raise InputError(
            f"{gsim.split()[0]} sets {twice[0]} = {written[twice[0]]!r}: leave out `{twice[0]}`"
        )
    arguments = written | arguments
    with new_folder(folder) as scratch:
        if "coeffs_file" in arguments:
            arguments["coeffs_file"] = _keep_table(arguments["coeffs_file"], scratch, name)
        model = evaluation.build_gsim({name: arguments}, scratch)
        stem = f"{name}{'_derived' * model.plugin.derived}_snapshot"
        origin = f"snapshot of trifunac-gsim {__version__} with engine {engine_version()}"
        index = {
            section: [{"gsim": name, "files": files, "origin": origin, "arguments": arguments}]
            for section, files in _write_tables(model, _imts(model, periods), scratch, stem).items()
        }
        (scratch / INDEX).write_text(
            "# A snapshot of this code, and not a verification of it.\n"
            "# After an upgrade, give this folder to trifunac verify.\n\n" + toml.dumps(index),
            encoding="utf-8",
        )
    return Path(folder, INDEX)


def _keep_table(source: Any, folder: Path, name: str) -> str:
    if not isinstance(source, str | Path):
        raise InputError(f"coeffs_file is a {type(source).__name__}: save it, and give the path")
    evaluation.build_gsim({name: {"coeffs_file": str(source)}}, Path())  # errors name the original
    return Path(shutil.copyfile(source, folder / Path(source).name)).name


def _imts(model: Any, periods: ArrayLike | None) -> list[str]:
    from openquake.hazardlib.imt import from_string

    plugin = model.plugin
    if not hasattr(plugin, "relation"):
        if periods is not None:
            inputs.warn_of_no_effect("periods", f"{plugin.name} gives no spectrum", stacklevel=4)
        return list(plugin.sigmas)
    if periods is None:
        tabulated = [float(f"{period:.9g}") for period in plugin.relation.table.periods]
        periods = [0.02] * plugin.relation.reaches_peaks + tabulated
    spectrum, *others = plugin.imt_names
    at = np.unique(inputs.positive("periods", periods, "s")).tolist()
    imts = [f"{spectrum}({period})" for period in at] + [each for each in others if each != "SA"]
    for imt in imts:
        plugin.check_imt(from_string(imt))
    return imts


def _cases(model: Any) -> list[Case]:
    columns = evaluation.input_columns(model)
    distances = [each for each in columns if each.startswith("dist_")] or ["dist_repi"]
    cases: list[dict[str, Any]] = [
        {"rup_mag": mag} | dict.fromkeys(distances, km)
        for mag, km in product(_MAGNITUDES, _DISTANCES_KM)
    ]
    for column in (each for each in columns if each not in cases[0]):
        if column not in _OTHER_INPUTS:
            raise InputError(f"a snapshot has no values for the ipe's {column}: use another `ipe`")
        for case, value in zip(cases, cycle(_OTHER_INPUTS[column])):
            case[column] = value
    return list(cases)


def _write_tables(model: Any, imts: list[str], folder: Path, stem: str) -> dict[str, list[str]]:
    """The names of the files, by their section of the index."""
    from pandas import DataFrame

    def write(name: str, table: Any) -> str:
        (folder / name).parent.mkdir(exist_ok=True)
        table.to_csv(folder / name, index=False, float_format="%.9g", lineterminator="\n")
        return name

    cases = _cases(model)
    found = evaluation.results(evaluation.context_maker(model, imts, _MAGNITUDES), cases)
    files: dict[str, list[str]] = {"table": []}
    for row, suffix in enumerate(("MEAN", "STD_TOTAL")):
        labels = {"result_type": evaluation.RESULT_TYPES[row], "damping": model.plugin.damping}
        values = {imt: found[imt][row] for imt in imts}
        table = DataFrame(cases).assign(**labels, **values)
        files["table"].append(write(f"{stem}_{suffix}.csv", table))
    if model.plugin.exact:
        rows, middle = [], len(cases) // 2
        for imt, z in product(imts, _SIGMAS_FROM_MEAN):
            median, sigma = found[imt][:2, middle]
            level = float(f"{median * np.exp(z * sigma):.4g}")
            asked = {"imt": imt, "level": level, "truncation_level": 99}
            poe = evaluation.probability(model, cases[middle], imt, level, 99)
            rows.append({**cases[middle], **asked, "probability": poe})
        files["probabilities"] = [write(f"probabilities/{stem}_RAYLEIGH.csv", DataFrame(rows))]
    return files
