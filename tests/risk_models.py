"""One building at the test site, with risk functions that are linear in the ground motion."""

import re

from jobs import NRML

VALUE = 1000

_EXPOSURE = f"""<exposureModel id="e" category="buildings" taxonomySource="x">
<description>e</description><conversions><costTypes>
<costType name="structural" type="aggregated" unit="USD" retrofittedType="aggregated"
 retrofittedUnit="USD"/></costTypes></conversions><assets>
<asset id="a" number="1" taxonomy="A"><location lon="0" lat="0.3"/>
<costs><cost type="structural" value="{VALUE}" retrofitted="100"/></costs></asset>
</assets></exposureModel>"""
_SHARES = (0.001, 0.01, 0.1, 1.0)


def _vulnerability(imt, levels, worst):
    ratios = " ".join(str(worst * share) for share in _SHARES)
    return f"""<vulnerabilityModel id="v" assetCategory="buildings" lossCategory="structural">
<description>v</description>
<vulnerabilityFunction id="A" dist="LN"><imls imt="{imt}">{levels}</imls>
<meanLRs>{ratios}</meanLRs><covLRs>0 0 0 0</covLRs></vulnerabilityFunction></vulnerabilityModel>"""


def _fragility(imt, levels):
    return f"""<fragilityModel id="f" assetCategory="buildings" lossCategory="structural">
<description>f</description><limitStates>collapse</limitStates>
<fragilityFunction id="A" format="discrete"><imls imt="{imt}" noDamageLimit="1e-6">{levels}</imls>
<poes ls="collapse">{" ".join(map(str, _SHARES))}</poes></fragilityFunction></fragilityModel>"""


def write_exposure(folder, latitudes):
    """One such building at each."""
    asset = re.search("<asset .*</asset>", _EXPOSURE, re.S)[0]
    assets = (
        asset.replace('"a"', f'"a{k}"').replace("0.3", str(lat)) for k, lat in enumerate(latitudes)
    )
    (folder / "exposure.xml").write_text(NRML.format(_EXPOSURE.replace(asset, "".join(assets))))


def write_risk_model(folder, mode, imt, ruinous_level):
    """Loss, or the probability of collapse, is the motion over `ruinous_level`.

    Returns the options that a job of this calculation mode needs.
    """
    folder.mkdir(exist_ok=True)
    levels = " ".join(str(ruinous_level * share) for share in _SHARES)
    models = {"exposure": _EXPOSURE}
    if "damage" in mode:
        models["structural_fragility"] = _fragility(imt, levels)
    else:
        models["structural_vulnerability"] = _vulnerability(imt, levels, 1)
    options = {"calculation_mode": mode}
    if mode == "classical_bcr":
        models["structural_vulnerability_retrofitted"] = _vulnerability(imt, levels, 0.5)
        options |= {"interest_rate": 0.05, "asset_life_expectancy": 40}
    if mode.startswith("classical"):
        options["lrem_steps_per_interval"] = 1
    for name, model in models.items():
        (folder / f"{name}.xml").write_text(NRML.format(model))
    return options | {f"{name}_file": f"{name}.xml" for name in models}
