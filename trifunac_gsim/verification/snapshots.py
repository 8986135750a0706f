"""Write what this code gives for the user's arguments, as a baseline to verify later."""

import shutil
from collections.abc import Sequence
from itertools import cycle, product
from pathlib import Path

import numpy as np
import toml
from numpy.typing import ArrayLike
from openquake.hazardlib.imt import from_string
from pandas import DataFrame

from .. import openquake as ours
from .._version import __version__
from ..files.output import new_folder
from ..model import inputs
from ..model.errors import InputError
from ..openquake.gsim.branches import plugins_in
from ..openquake.gsim.plugin import Plugin
from ..openquake.gsim.spectral import SpectralPlugin
from ..openquake.kamiyama import PeaksPlugin
from ..runtime.engine_types import GMPE, GsimTable
from ..runtime.installation import engine_version
from .sets import INDEX
from .tables import (
    RESULT_TYPES,
    Inputs,
    build_gsim,
    context_maker,
    input_columns,
    parse_model,
    probability,
    results,
)

_MAGNITUDES = (4.0, 5.5, 7.0, 8.5)
_DISTANCES_KM = (12.0, 60.0, 300.0)
# The other inputs take these values in turn, down the rows.
_OTHER_INPUTS: dict[str, Sequence[str | float]] = {
    "site_siteclass": (0, 1, 2, 2, 1),
    "site_component": ("H", "H", "V", "H", "V", "V", "H"),
    "site_mmi": (4.0, 5.5, 7.0, 8.0, 10.0, 6.0, 9.0),
    "site_vs30": (180.0, 400.0, 620.0, 900.0, 1600.0),
    "rup_hypo_depth": (10.0,),
    "rup_rake": (0.0,),
}
_SIGMAS_FROM_MEAN = (-1.0, 1.0, 2.0)


def write_snapshot(
    folder: str | Path, gsim: str, periods: ArrayLike | None, arguments: GsimTable
) -> Path:
    """The work of `snapshot`."""
    [(name, written)] = parse_model(gsim).items()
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
        model = build_gsim({name: arguments}, scratch)
        [plugin] = plugins_in(model)
        stem = f"{name}_derived_snapshot" if plugin.derived else f"{name}_snapshot"
        files_by_section = _write_tables(model, _imts(plugin, periods), scratch, stem)
        origin = f"snapshot of trifunac-gsim {__version__} with engine {engine_version()}"
        index = {
            section: [{"gsim": name, "files": files, "origin": origin, "arguments": arguments}]
            for section, files in files_by_section.items()
        }
        (scratch / INDEX).write_text(
            "# A snapshot of this code, and not a verification of it.\n"
            "# After an upgrade, give this folder to trifunac verify.\n\n" + toml.dumps(index),
            encoding="utf-8",
        )
    return Path(folder, INDEX)


def _keep_table(source: object, folder: Path, name: str) -> str:
    """Copy the user's coeffs_file into the snapshot. Returns its name there."""
    if not isinstance(source, str | Path):
        raise InputError(f"coeffs_file is a {type(source).__name__}: save it, and give the path")
    build_gsim({name: {"coeffs_file": str(source)}}, Path())  # errors name the original
    return Path(shutil.copyfile(source, folder / Path(source).name)).name


def _imts(plugin: Plugin, periods: ArrayLike | None) -> list[str]:
    """The class's own kind of spectrum at each period, and any peaks that it gives."""
    if isinstance(plugin, PeaksPlugin):
        if periods is not None:
            inputs.warn_of_no_effect("periods", f"{plugin.name} gives no spectrum")
        return list(plugin.sigmas)
    assert isinstance(plugin, SpectralPlugin)
    if periods is None:
        tabulated = [float(f"{period:.9g}") for period in plugin.relation.table.periods]
        # The derived SA also has periods under the table's.
        periods = [0.02, *tabulated] if plugin.relation.reaches_peaks else tabulated
    spectrum, *others = plugin.imt_names
    at = np.unique(inputs.positive("periods", periods, "s")).tolist()
    imts = [f"{spectrum}({period})" for period in at] + [each for each in others if each != "SA"]
    for imt in imts:
        plugin.check_imt(from_string(imt))
    return imts


def _input_rows(model: GMPE) -> list[Inputs]:
    """Each magnitude at each distance."""
    columns = input_columns(model)
    distances = [each for each in columns if each.startswith("dist_")] or ["dist_repi"]
    rows: list[dict[str, object]] = [
        {"rup_mag": mag, **dict.fromkeys(distances, km)}
        for mag, km in product(_MAGNITUDES, _DISTANCES_KM)
    ]
    for column in (each for each in columns if each not in rows[0]):
        if column not in _OTHER_INPUTS:
            raise InputError(
                f"the GSIM reads {column}, for which a snapshot has no values: leave out the "
                "argument that needs it, which may be the `ipe`"
            )
        for row, value in zip(rows, cycle(_OTHER_INPUTS[column])):
            row[column] = value
    return list(rows)


def _write_tables(model: GMPE, imts: list[str], folder: Path, stem: str) -> dict[str, list[str]]:
    """The names of the files, by their section of the index."""

    def write(name: str, table: DataFrame) -> str:
        (folder / name).parent.mkdir(exist_ok=True)
        table.to_csv(folder / name, index=False, float_format="%.9g", lineterminator="\n")
        return name

    [plugin], rows = plugins_in(model), _input_rows(model)
    found = results(context_maker(model, imts, _MAGNITUDES), rows)
    files: dict[str, list[str]] = {"table": []}
    for index, suffix in enumerate(("MEAN", "STD_TOTAL")):
        labels = {"result_type": RESULT_TYPES[index], "damping": plugin.damping}
        values = {imt: found[imt][index] for imt in imts}
        table = DataFrame(rows).assign(**labels, **values)
        files["table"].append(write(f"{stem}_{suffix}.csv", table))
    if plugin.is_rayleigh:
        probabilities, middle = [], len(rows) // 2
        for imt, z in product(imts, _SIGMAS_FROM_MEAN):
            median, sigma = found[imt][:2, middle]
            level = float(f"{median * np.exp(z * sigma):.4g}")
            asked = {"imt": imt, "level": level, "truncation_level": 99}
            poe = probability(model, rows[middle], imt, level, 99)
            probabilities.append({**rows[middle], **asked, "probability": poe})
        name = f"probabilities/{stem}_RAYLEIGH.csv"
        files["probabilities"] = [write(name, DataFrame(probabilities))]
    return files
