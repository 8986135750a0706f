"""What a table can carry. All else is refused, since our checks do not travel with the job."""

from collections.abc import Iterable, Mapping, Sequence, Sized

import numpy as np
from shapely import Point, Polygon

from ..model.errors import InputError
from ..openquake.gsim.branches import (
    all_wrappings,
    name_of_branch,
    plugins_in,
    uses_our_classes,
    uses_rayleigh,
    weights_of,
)
from ..openquake.gsim.imts import is_velocity, name_of
from ..openquake.jobs.earthquakes import HYPOCENTRE_DISTANCES
from ..runtime.engine_types import GMPE, IMT, BaseRupture, JobParameters, OqParam
from .tabulation import GsimAtSite

CALCULATORS = ("classical", "disaggregation", "scenario", "event_based")
IMTS = ("SA", "PGA", "PGV")
DISTANCES = {"repi", "rhypo", "rjb", "rrup"}
# These only scale the median or sigma, so the table holds their effect.
WRAPPERS = ("ModifiableGMPE", "set_scale_median_scalar", "set_scale_total_sigma_scalar")
FILES = """
    job_ini input_zip source_model source_model_logic_tree gsim_logic_tree site_model sites exposure
    rupture_model
""".split()  # noqa: SIM905
# The engine treats a table and a class alike under these. The first group chooses the sites and the
# sources, the second the outputs, and the third only divides the work, or is for assets.
OPTIONS = """
    area_source_discretization asset_hazard_distance complex_fault_mesh_spacing countries
    discard_assets discard_trts floating_x_step floating_y_step infer_occur_rates
    investigation_time maximum_distance minimum_distance minimum_magnitude mosaic_model
    number_of_logic_tree_samples override_vs30 oversampling pointsource_distance
    prefer_global_site_params ps_grid_spacing random_seed reference_backarc
    reference_depth_to_1pt0km_per_sec reference_depth_to_1pt4km_per_sec
    reference_depth_to_2pt5km_per_sec reference_vs30_type reference_vs30_value region
    region_grid_spacing rupture_dict rupture_mesh_spacing sampling_method ses_per_logic_tree_path
    ses_seed shift_hypo siteid sites smlt_branch source_id source_nodes split_sources tile_spec
    width_of_mfd_bin

    base_path calculation_mode coordinate_bin_width description disagg_bin_edges disagg_by_src
    disagg_outputs distance_bin_width epsilon_star export_dir exports ground_motion_fields gsim
    hazard_curves_from_gmfs hazard_maps iml_disagg individual_rlzs inputs intensity_measure_types
    intensity_measure_types_and_levels mag_bin_width master_seed max max_sites_disagg mean
    minimum_intensity num_epsilon_bins num_rlzs_disagg number_of_ground_motion_fields poes
    poes_disagg quantiles rlz_index std truncation_level uniform_hazard_spectra use_rates

    aggregate_by avg_losses concurrent_tasks gmf_max_gb ignore_encoding_errors ignore_missing_costs
    max_blocks max_potential_gmfs max_potential_paths minimum_engine_version outs_per_task
    return_periods risk_investigation_time split_time tiling time_event time_per_task
""".split()  # noqa: SIM905

_USE_RJB = 'use a model in Rjb or Rrup there, as our magnitude classes are with distance = "rjb"'
_NEGLIGIBLE_MOVE_KM = 0.01


def check_job(oq: OqParam, written: JobParameters, gsims: Sequence[GMPE]) -> None:
    """`written` has the parameters as they are in the job file."""
    if not uses_our_classes(*gsims):
        raise InputError(
            "the job names none of our classes, so it needs no export: use it as it is"
        )
    if oq.calculation_mode not in CALCULATORS:
        raise InputError(
            f"calculation_mode = {oq.calculation_mode} cannot be exported: export a hazard job, "
            f"which is one of {', '.join(CALCULATORS)}"
        )
    if getattr(oq, "horiz_comp_to_geom_mean", False):
        raise InputError(
            "the engine does not convert a table under horiz_comp_to_geom_mean, and does not say "
            "so: leave that option out, and our branches then give a single horizontal"
        )
    # The engine ignores a name that it does not know, and an option that has its default.
    names = (oq.ALIASES.get(name, name) for name in written)
    unlisted = [name for name in names if name not in OPTIONS and _is_in_effect(oq, name)]
    unlisted += [f"the {name} file" for name in oq.inputs if name not in FILES]
    if unlisted:
        raise InputError(
            f"tables have not been shown to agree with classes under {unlisted[0]}: leave it out"
        )
    if not str(oq.inputs.get("rupture_model", ".xml")).endswith(".xml"):
        raise InputError("a table of ruptures cannot be exported: give one rupture, as an XML file")
    if any(len(weights_of(gsim)) > 1 for gsim in gsims):
        raise InputError(
            "a stock engine treats weights by IMT differently: give each branch one weight, and "
            "export a job for each set of weights"
        )


def _is_in_effect(oq: OqParam, name: str) -> bool:
    if (option := vars(type(oq)).get(name)) is None:
        return False
    value, default = getattr(oq, name, None), getattr(option, "default", None)
    is_blank = value is None or value is False or (isinstance(value, Sized) and not len(value))
    return not is_blank and repr(value) != repr(default)


def check_imts(imts: Iterable[IMT]) -> None:
    for imt in imts:
        if is_velocity(imt):
            raise InputError(
                f"a stock engine does not know {imt.string}: ask for SA(T). From a PSV class that "
                "is the pseudo-acceleration in g, and 156.08 T times it is PSV in cm/s"
            )
        if name_of(imt) not in IMTS:
            raise InputError(f"a table holds only {', '.join(IMTS)}: leave out {imt.string}")


def check_branch(gsim: GMPE) -> None:
    """It must be lognormal, and go by magnitude and one distance."""
    name = name_of_branch(gsim)
    if uses_rayleigh(gsim):
        raise InputError(
            f'a table has no Rayleigh distribution: give {name} distribution = "lognormal"'
        )
    for wrapping in all_wrappings(gsim):
        if wrapping.name not in WRAPPERS:
            raise InputError(
                f"{wrapping.name} around {name} cannot be exported: give the class a plain branch"
            )
    others = sorted(set(gsim.REQUIRES_RUPTURE_PARAMETERS) - {"mag"})
    distances = sorted(gsim.REQUIRES_DISTANCES)
    [plugin] = plugins_in(gsim)  # the wrappers above hold one class
    if plugin.ipe:
        name += f" with {type(plugin.ipe).__name__}"
    if others or len(distances) > 1 or not DISTANCES.issuperset(distances):
        raise InputError(
            f"a table goes by magnitude and one distance, but {name} reads "
            f"{' and '.join([*distances, *others])}: use another ipe, such as AllenEtAl2012"
        )


def same_at_every_site(
    gsim: GMPE, columns: Mapping[str, np.ndarray], imts: list[IMT]
) -> GsimAtSite:
    """Refuse a branch that differs between the sites. `columns` has the parameters it reads."""
    distinct = list(dict.fromkeys(zip(*columns.values(), strict=True))) or [()]
    sites = [dict(zip(columns, values, strict=True)) for values in distinct]
    mags, distances_km = (5.0, 7.0), np.array([10.0, 100.0])
    first = GsimAtSite(gsim, sites[0]).moments(mags, distances_km, imts)
    for site in sites[1:]:
        if not np.allclose(
            GsimAtSite(gsim, site).moments(mags, distances_km, imts), first, 1e-9, 0
        ):
            differing = " and ".join(name for name in site if site[name] != sites[0][name])
            raise InputError(
                f"a table is the same at every site, but {name_of_branch(gsim)} reads {differing}, "
                "in which the sites differ: export a job for each site class, component or "
                "intensity, with only those rows in its site model"
            )
    return GsimAtSite(gsim, sites[0])


def check_multi_faults(gsims: Iterable[GMPE]) -> None:
    """`gsims` are those that meet multi-fault sources. We correct the others' distances too."""
    for gsim in gsims:
        if distances := sorted(HYPOCENTRE_DISTANCES & set(gsim.REQUIRES_DISTANCES)):
            raise InputError(
                f"a stock engine puts {distances[0]} at 0 on multi-fault sources, and "
                f"{name_of_branch(gsim)} reads it: {_USE_RJB}"
            )


def check_disaggregated_magnitudes(mags: Iterable[float]) -> None:
    """A table has one value for a magnitude, and small bins of epsilon show the difference."""
    if finer := [mag for mag in sorted(mags) if abs(mag - round(mag, 3)) > 1e-5]:
        raise InputError(
            f"the engine may take M {finer[0]:g} to three decimals in curves, but to more in "
            "disaggregation, and a table cannot follow both: choose a width_of_mfd_bin or "
            "magnitudes with fewer decimals"
        )


def check_hypocentre(rupture: BaseRupture, gsims: Sequence[GMPE]) -> None:
    """The test is that of engines from 3.24, whichever engine is doing the export."""
    written, middle = rupture.hypocenter, rupture.surface.get_middle_point()
    outline = Polygon(list(zip(*rupture.surface.get_surface_boundaries_3d(), strict=True)))
    if outline.covers(Point(written.x, written.y)):
        return
    on_map_km = np.sqrt(max(written.distance(middle) ** 2 - (written.z - middle.z) ** 2, 0))
    for gsim in gsims:
        read = {*gsim.REQUIRES_DISTANCES, *gsim.REQUIRES_RUPTURE_PARAMETERS}
        moved_km = 0.0
        if read & {"rhypo", "hypo_depth"}:
            moved_km = written.distance(middle)
        elif read & {"repi", "hypo_lon", "hypo_lat"}:
            moved_km = on_map_km
        if moved_km > _NEGLIGIBLE_MOVE_KM:
            raise InputError(
                f"a stock engine would move the hypocentre by {moved_km:.3g} km, to the middle of "
                f"the rupture (lon {middle.x:.5f}, lat {middle.y:.5f}, depth {middle.z:.2f}), and "
                f"{name_of_branch(gsim)} reads it: put it there yourself, or {_USE_RJB}"
            )
