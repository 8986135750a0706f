"""In our scenarios the hypocentre that the user wrote counts, since equation (1) measures from it.

From 3.24 the engine moves it to the middle of the rupture unless, on the map, it lies inside the
rupture's outline. The outline of a vertical fault has no inside.
"""

import numpy as np
from openquake.hazardlib import geo

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, BaseRupture, HazardCalculator, OqParam
from ...runtime.traits import Trait
from ..gsim.branches import name_of_branch, uses_our_classes
from ..jobs import attached
from ..jobs.attached import is_trifunac_job, warn_once
from ..jobs.earthquakes import distances_to_box_km, reads_distance_to_hypocentre
from ..jobs.features import evaluates_gsims
from ..jobs.logic_trees import own_and_parent_gsims
from .registry import Original, Patch, Stage, engine_patch

# Catalogues often put a hypocentre some km off a fault model, and the engine's own risk demos
# put theirs 30 km off. Beyond the first distance it is doubtful, and beyond the second a mistake.
DOUBTFUL_EPICENTRE_KM, FARTHEST_EPICENTRE_KM = 20.0, 40.0
_NOTABLE_MOVE_KM = 1.0


@engine_patch(
    Stage.CALCULATOR,
    "the written hypocentre of a scenario",
    needed_by=[Trait.WRITTEN_RUPTURE],
    stops_on_error=True,
)
def written_hypocentres(patch: Patch) -> None:
    """Check a rupture as it is read, and mark it so that the engine leaves it as it is."""
    from openquake.calculators import event_based
    from openquake.commonlib import readinput

    engine_moves_hypocentres = hasattr(event_based, "adjust_hypocenter")

    @patch.wrap(readinput, "get_rupture")
    def get_rupture(original: Original, oqparam: OqParam) -> BaseRupture:
        rupture = original(oqparam)
        if not (is_trifunac_job(oqparam) and evaluates_gsims(oqparam)):
            return rupture
        lon, lat = rupture.hypocenter.x, rupture.hypocenter.y
        epicentre = geo.Mesh(np.array([lon]), np.array([lat]))
        off_km = float(np.min(rupture.surface.get_joyner_boore_distance(epicentre)))
        _check_epicentre(oqparam, lon, lat, off_km)
        if off_km <= FARTHEST_EPICENTRE_KM:
            attached.KEEPS_HYPOCENTRE.set(rupture, True)
            if engine_moves_hypocentres:
                _warn_of_effect_on_other_gsims(oqparam, rupture)
        return rupture

    # The engine keeps the hypocentres of a CSV file of ruptures, so those are only checked.
    @patch.wrap(event_based.EventBasedCalculator, "_read_scenario_ruptures")
    def read_ruptures(original: Original, self: HazardCalculator) -> None:
        original(self)
        oq = self.oqparam
        is_table = str(oq.inputs.get("rupture_model")).endswith(".csv")
        if is_table and is_trifunac_job(oq) and evaluates_gsims(oq):
            rows = self.datastore["ruptures"][:]
            lons, lats = rows["hypo"][:, 0], rows["hypo"][:, 1]
            outlines = rows["minlon"], rows["minlat"], rows["maxlon"], rows["maxlat"]
            off_km = distances_to_box_km(lons, lats, *outlines)
            worst = off_km.argmax()
            _check_epicentre(oq, lons[worst], lats[worst], off_km[worst])

    if engine_moves_hypocentres:

        @patch.wrap(event_based, "adjust_hypocenter")
        def adjust_hypocenter(original: Original, rup: BaseRupture) -> tuple[BaseRupture, object]:
            if attached.KEEPS_HYPOCENTRE.get(rup):
                return rup, None  # the second is the engine's warning
            return original(rup)


def _reads_hypocentre(gsim: GMPE) -> bool:
    coordinates = {"hypo_depth", "hypo_lon", "hypo_lat"} & set(gsim.REQUIRES_RUPTURE_PARAMETERS)
    return reads_distance_to_hypocentre(gsim) or bool(coordinates)


def _check_epicentre(oq: OqParam, lon: float, lat: float, off_km: float) -> None:
    """An epicentre that is `off_km` from its rupture matters if one of our branches reads it."""
    if off_km <= DOUBTFUL_EPICENTRE_KM:
        return
    for gsim in own_and_parent_gsims(oq):
        if uses_our_classes(gsim) and _reads_hypocentre(gsim):
            message = (
                f"the hypocentre at lon {lon:g}, lat {lat:g} is {off_km:.0f} km from its rupture, "
                f"and {name_of_branch(gsim)} measures distance from it: check the hypocentre and "
                "the surface in the rupture's file (longitude comes before latitude)"
            )
            if off_km > FARTHEST_EPICENTRE_KM:
                raise InputError(message)
            warn_once(oq, message)


def _warn_of_effect_on_other_gsims(oq: OqParam, rupture: BaseRupture) -> None:
    others = {
        name_of_branch(gsim)
        for gsim in own_and_parent_gsims(oq)
        if _reads_hypocentre(gsim) and not uses_our_classes(gsim)
    }
    if (
        others
        and rupture.hypocenter.distance(rupture.surface.get_middle_point()) > _NOTABLE_MOVE_KM
    ):
        warn_once(
            oq,
            "trifunac-gsim keeps the hypocentre that you wrote, which this engine may otherwise "
            f"move to the middle of the rupture. So the results of {', '.join(sorted(others))} may "
            "differ from those of a job without our classes",
        )
