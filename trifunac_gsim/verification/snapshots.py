"""Write what this code gives for the user's arguments, as a baseline to verify later."""

import shutil
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from pathlib import Path

import numpy as np
import tomlkit
from numpy.typing import ArrayLike
from openquake.hazardlib.imt import from_string
from pandas import DataFrame

from .. import openquake as ours
from .._version import __version__
from ..files.output import new_folder
from ..model import inputs
from ..model.errors import InputError
from ..openquake.gsim.available_imts import can_be_asked
from ..openquake.gsim.branches import (
    averages_probabilities,
    classes_in,
    inner_gsims,
    name_of_branch,
    plugin_of,
    plugins_in,
    uses_rayleigh,
)
from ..openquake.gsim.plugin import Plugin
from ..openquake.gsim.spectral import SpectralPlugin
from ..openquake.gsim.table_paths import tables_by_name
from ..openquake.kamiyama import PeaksPlugin
from ..runtime.engine_types import GMPE, GsimTable
from ..runtime.installation import engine_version
from ..runtime.private_engine import cause_of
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
# The other inputs take these values in turn, down the rows. One that is not listed is 0.
_OTHER_INPUTS: dict[str, Sequence[str | float]] = {
    "site_siteclass": (0, 1, 2, 2, 1),
    "site_component": ("H", "H", "V", "H", "V", "V", "H"),
    "site_mmi": (4.0, 5.5, 7.0, 8.0, 10.0, 6.0, 9.0),
    "site_vs30": (180.0, 400.0, 620.0, 900.0, 1600.0),
    "site_z1pt0": (500.0, 50.0),
    "site_z2pt5": (7.0, 4.0, 0.6),
    "rup_hypo_depth": (10.0,),
    "rup_dip": (90.0,),
    "rup_width": (10.0,),
}
_JUST_UNDER = 1 - 1e-5  # a limit of Vs30 belongs to the class above it
_SIGMAS_FROM_MEAN = (-1.0, 1.0, 2.0)
_SUFFIXES = ("MEAN", "STD_TOTAL", "STD_INTER", "STD_INTRA")  # for each of RESULT_TYPES


def write_snapshot(
    folder: str | Path, gsim: str, periods: ArrayLike | None, arguments: GsimTable
) -> Path:
    """The work of `snapshot`, for one GSIM. `arguments` go to each of our classes in it."""
    table = parse_model(gsim)
    [name] = table
    inside = [each for each in classes_in(table) if each.name in ours.__all__]
    if not inside:
        raise InputError(
            f"{name} is not one of our classes, and holds none: use one of "
            f"{', '.join(ours.__all__)}, or give a `job`"
        )
    for each, key in product(inside, arguments):
        if each.arguments.setdefault(key, arguments[key]) != arguments[key]:
            raise InputError(
                f"{gsim.split()[0]} sets {key} = {each.arguments[key]!r}: leave out `{key}`"
            )
    with new_folder(folder) as scratch:
        _keep_files(table, scratch)
        model = build_gsim(table, scratch)
        imts = imts_of(model, periods)
        files_by_section = write_tables(model, imts, scratch, name, uses_rayleigh(model))
        origin = f"snapshot of trifunac-gsim {__version__} with engine {engine_version()}"
        index = {
            section: [{"gsim": name, "files": files, "origin": origin, "arguments": table[name]}]
            for section, files in files_by_section.items()
        }
        write_index(scratch, index)
    return Path(folder, INDEX)


def write_index(folder: Path, index: Mapping[str, object]) -> None:
    """tomlkit keeps the order of a wrapper's modifiers."""
    (folder / INDEX).write_text(
        "# A snapshot of this code, and not a verification of it.\n"
        "# After an upgrade, give this folder to trifunac verify.\n\n" + tomlkit.dumps(index),
        encoding="utf-8",
    )


def _keep_files(table: GsimTable, folder: Path) -> None:
    """Copy the user's files into the snapshot, and give the GSIM their names there."""
    files = [
        (each.arguments, key, value)
        for each in classes_in(table)
        for key, value in each.arguments.items()
        if key.endswith(("_file", "_table"))
    ]
    for arguments, key, source in files:
        if not isinstance(source, str | Path):
            raise InputError(f"{key} is a {type(source).__name__}: save it, and give the path")
        arguments[key] = str(source)
    if files:
        tables_by_name([build_gsim(table, Path())])  # errors name the originals
    for arguments, key, source in files:
        arguments[key] = Path(shutil.copyfile(source, folder / Path(source).name)).name


def imts_of(model: GMPE, periods: ArrayLike | None, further: Sequence[str] = ()) -> list[str]:
    """Those of our classes in it, and the further ones, as far as the model gives them."""
    if plugin := plugin_of(model):
        own = _own_imts(plugin, periods)
        for imt in own:
            plugin.check_imt(from_string(imt))
    else:  # some wrappers take only accelerations
        own = [imt for each in plugins_in(model) for imt in _own_imts(each, periods)]
        own += [imt.replace("PSV", "SA") for imt in own]
    rows, given, cause = _input_rows(model), [], "it gives no number at our periods"
    for imt in dict.fromkeys([*own, *further]):
        try:
            if can_be_asked(model, from_string(imt)):
                found = results(context_maker(model, [imt], _MAGNITUDES), rows)[imt]
                given += [imt] if np.isfinite(found).all() else []
        except Exception as error:  # wrappers raise many kinds for an IMT that they lack
            cause = cause_of(error)
    if not given:
        raise InputError(
            f"{name_of_branch(model)} gives no table ({cause}): check its arguments, or ask for "
            "other `periods`"
        )
    return given


def _own_imts(plugin: Plugin, periods: ArrayLike | None) -> list[str]:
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
    return [f"{spectrum}({period})" for period in at] + [each for each in others if each != "SA"]


def _input_rows(model: GMPE) -> list[Inputs]:
    """Each magnitude at each distance, and then a site on each side of each limit of Vs30."""
    columns = input_columns(model)
    distances = [each for each in columns if each.startswith("dist_")] or ["dist_repi"]
    rows: list[dict[str, object]] = [
        {"rup_mag": mag, **dict.fromkeys(distances, km)}
        for mag, km in product(_MAGNITUDES, _DISTANCES_KM)
    ]
    for column in (each for each in columns if each not in rows[0]):
        for row, value in zip(rows, cycle(_OTHER_INPUTS.get(column, (0.0,)))):
            row[column] = value
    terms = (each.sites for each in plugins_in(model) if isinstance(each, SpectralPlugin))
    limits = {limit for each in terms if each.site_class == "vs30" for limit in each.vs30_limits}
    speeds = [float(f"{x * side:.9g}") for x in sorted(limits) for side in (_JUST_UNDER, 1)]
    return [*rows, *(rows[len(rows) // 2] | {"site_vs30": vs30} for vs30 in speeds)]


def write_tables(
    model: GMPE, imts: list[str], folder: Path, name: str, with_probabilities: bool
) -> dict[str, list[str]]:
    """The names of the files, by their section of the index."""

    def write(file: str, table: DataFrame) -> str:
        (folder / file).parent.mkdir(exist_ok=True, parents=True)
        table.to_csv(folder / file, index=False, float_format="%.9g", lineterminator="\n")
        return file

    plugins, rows = plugins_in(model), _input_rows(model)
    stem = f"{name}_derived_snapshot" if any(x.derived for x in plugins) else f"{name}_snapshot"
    # An average of probabilities has no median of its own, so a member's gives the levels.
    is_mixture = averages_probabilities(model)
    with_moments = inner_gsims(model)[0] if is_mixture else model
    found = results(context_maker(with_moments, imts, _MAGNITUDES), rows)
    files: dict[str, list[str]] = {}
    for index, suffix in enumerate(() if is_mixture else _SUFFIXES):
        values = {imt: found[imt][index] for imt in imts}
        if np.any(list(values.values())):
            labels = {"result_type": RESULT_TYPES[index], "damping": plugins[0].damping}
            table = DataFrame(rows).assign(**labels).join(DataFrame(values))
            files.setdefault("table", []).append(write(f"{stem}_{suffix}.csv", table))
    if with_probabilities or is_mixture or hasattr(model, "mixture_model"):
        probabilities, questions = [], list(product(imts, _SIGMAS_FROM_MEAN))
        for number in range(max(len(questions), len(rows))):  # each of both, at least once
            (imt, z), k = questions[number % len(questions)], number % len(rows)
            median, sigma = found[imt][:2, k]
            level = float(f"{median * np.exp(z * sigma):.4g}")
            asked = {"imt": imt, "level": level, "truncation_level": 99}
            poe = probability(model, rows[k], imt, level, 99)
            probabilities.append({**rows[k], **asked, "probability": poe})
        file = f"probabilities/{stem}_{'RAYLEIGH' if uses_rayleigh(model) else 'LOGNORMAL'}.csv"
        files["probabilities"] = [write(file, DataFrame(probabilities))]
    return files
