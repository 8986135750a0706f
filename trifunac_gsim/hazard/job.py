"""The user's job with our levels, and perhaps another distribution, leaving its files alone."""

import os
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..model.errors import InputError
from ..model.units import Array

# Outputs and steps of the user's job that refer to its own IMTs, or only cost time here.
_DISCARDED = """
    intensity_measure_types minimum_intensity poes poes_disagg iml_disagg imt_ref hazard_maps
    uniform_hazard_spectra quantiles quantile_hazard_curves mean_hazard_curves individual_rlzs
    individual_curves std max disagg_by_src postproc_func postproc_args exports cache
""".split()  # noqa: SIM905


def refuse_amplification(inputs: dict[str, Any]) -> None:
    if "amplification" in inputs:
        raise InputError(
            "with site amplification the engine gives curves at soil levels, which are not read "
            "here: remove amplification_csv, or use the engine's own hazard maps"
        )


def job_parameters(
    job_ini: str, levels: dict[str, Array], distribution: str | None, scratch: Path
) -> dict[str, Any]:
    from openquake.commonlib import readinput

    params: dict[str, Any] = readinput.get_params(job_ini)
    mode = params.get("calculation_mode")
    if mode not in ("classical", "disaggregation") or "hazard_calculation_id" in params:
        raise InputError(
            f"{job_ini} has calculation_mode = {mode}: uniform-risk spectra need a classical "
            "job that does not start from another calculation"
        )
    refuse_amplification(params["inputs"])
    for name in _DISCARDED:
        params.pop(name, None)
    imtls = {imt: values.tolist() for imt, values in levels.items()}
    params.update(
        calculation_mode="classical",
        intensity_measure_types_and_levels=repr(imtls),
        mean="true",
        export_dir=str(scratch),
    )
    if distribution:
        _set_distribution(params, distribution, scratch)
    return params


def _set_distribution(params: dict[str, Any], distribution: str, scratch: Path) -> None:
    inputs = params["inputs"]
    if "gsim_logic_tree" in inputs:
        source = Path(params["base_path"], inputs["gsim_logic_tree"])
        tree = ElementTree.parse(source)
        nodes = tree.findall(".//{*}uncertaintyModel")
        changed = [
            _with_distribution(node, distribution, os.path.relpath(source.parent, scratch))
            for node in nodes
        ]
        for node, (text, _) in zip(nodes, changed, strict=True):
            node.text, node.attrib = text, {}
        inputs["gsim_logic_tree"] = str(scratch / f"{distribution}.xml")
        ElementTree.register_namespace("", tree.getroot().tag[1:].split("}")[0])
        tree.write(inputs["gsim_logic_tree"], encoding="utf-8")
    else:
        changed = [_with_distribution(params.get("gsim", ""), distribution, ".")]
        params["gsim"] = changed[0][0]
    if not any(is_ours for _, is_ours in changed):
        raise InputError("the job names no TrifunacAnderson1978 class: leave out `distribution`")


def _with_distribution(model: Any, distribution: str, folder: str) -> tuple[str, bool]:
    """A GSIM's text with `folder` put before its files, and whether it holds one of ours."""
    import toml
    from openquake.hazardlib import valid

    def update(arguments: dict[str, Any]) -> bool:
        found = False
        for key, value in arguments.items():
            if isinstance(value, dict):
                found |= update(value)
                if key.startswith("TrifunacAnderson1978"):
                    value["distribution"], found = distribution, True
            elif key.endswith(("_file", "_table")):
                arguments[key] = os.path.join(folder, value)
        return found

    table = toml.loads(valid.to_toml(model))
    is_ours = update(table)
    return toml.dumps(table), is_ours
