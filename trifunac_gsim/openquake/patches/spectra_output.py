"""PSV(T) and SV(T) in the engine's uniform hazard spectra: the export, `oq plot`, `oq compare`.

The engine keeps only PGA and SA there, and labels every level g.
"""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import product
from types import ModuleType

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.imt import from_string

from ...model.units import UNITS, Array, Rows
from ...runtime.engine_types import Extractor, OqParam
from ...runtime.traits import Trait
from ..gsim.imts import is_velocity, name_of
from .registry import Original, Patch, Stage, engine_patch, prepare_engine


def _imts_by_spectrum(imts: Iterable[str]) -> dict[str, list[str]]:
    """The IMTs of each kind of spectrum that a job has. PGA belongs to SA."""
    found: dict[str, list[str]] = {"SA": [], "PSV": [], "SV": []}
    for imt in imts:
        kind = "SA" if imt == "PGA" else name_of(imt)
        if kind in found:
            found[kind].append(imt)
    return {kind: of_kind for kind, of_kind in found.items() if of_kind}


def _has_velocities(imts: Iterable[str]) -> bool:
    return any(map(is_velocity, imts))


@engine_patch(Stage.IMPORT, "the notice of PSV(T) and SV(T) in a stored calculation", needed_by=[])
def stored_jobs(patch: Patch) -> None:
    """Prepare the engine as soon as it loads the parameters of a calculation with our IMTs.

    `oq plot` chooses its function before it parses an IMT, which would be too late for us.
    """

    def load(original: Original, self: OqParam) -> None:
        original(self)
        if _has_velocities(vars(self).get("hazard_imtls") or ()):
            prepare_engine()

    def wrap_if_oqparam(cls: type) -> None:
        if cls.__name__ == "OqParam":
            try:
                patch.wrap(cls, "__fromh5__")(load)
            except (AttributeError, TypeError) as error:  # or the engine would not load
                patch.record_failure(error)

    # Importing OqParam here would slow every user of hazardlib, so we wait until it is defined.
    valid.ParamSet.__init_subclass__ = classmethod(wrap_if_oqparam)  # type: ignore[method-assign, assignment]
    for cls in valid.ParamSet.__subclasses__():
        wrap_if_oqparam(cls)


@engine_patch(
    Stage.JOB, "PSV(T) and SV(T) in the UHS export", needed_by=[Trait.VELOCITY | Trait.SPECTRA]
)
def uhs_export(patch: Patch) -> None:
    """Give each velocity a column in the table of spectra, and fill it from the hazard maps."""
    from openquake.commonlib import calc, oqvalidation

    @patch.wrap(oqvalidation.OqParam, "check_uniform_hazard_spectra")
    def check_has_sa(original: Original, self: OqParam) -> None:
        if not _has_velocities(self.imtls):
            original(self)

    @patch.wrap(oqvalidation.OqParam, "uhs_dt")
    def columns(original: Original, self: OqParam) -> np.dtype:
        dtype = original(self)
        if not _has_velocities(self.imtls):
            return dtype
        spectra = _imts_by_spectrum(self.imtls).values()
        ordinates = [(imt, np.float32) for imts in spectra for imt in imts]
        return np.dtype([(poe, ordinates) for poe in dtype.names])

    @patch.wrap(calc, "make_uhs")
    def make_uhs(original: Original, hmap: Array, info: Mapping[str, Collection]) -> Rows:
        uhs = original(hmap, info)
        for m, imt in enumerate(info["imtls"]):
            if is_velocity(imt):
                for p, poe in enumerate(info["poes"]):
                    uhs[f"{poe:.6f}"][imt] = hmap[:, m, p]
        return uhs


@engine_patch(Stage.COMMAND, "PSV(T) and SV(T) in oq compare", needed_by=[])
def comparisons(patch: Patch) -> None:
    from openquake.commands import compare

    @patch.wrap(compare, "get_mean")
    def get_mean(
        original: Original,
        extractor: Extractor,
        what: str,
        sids: Sequence[int],
        imtls: Collection[str],
        p: int,
    ) -> Array:
        oq = extractor.oqparam
        if not _has_velocities([*imtls, *oq.imtls]):
            return original(extractor, what, sids, imtls, p)
        if list(imtls) != list(oq.imtls):  # the engine compares only their levels
            raise SystemExit(f"Cannot compare spectra of {list(imtls)} and of {list(oq.imtls)}")
        spectral = [list(imtls).index(imt.string) for imt in oq.imt_periods()]  # as in its header
        return extractor.get(what).mean[sids, :, p][:, spectral]

    # Some engines extract the one IMT, and then look for it at its place among all.
    @patch.wrap(compare.Comparator, "getdata")
    def getdata(original: Original, self: compare.Comparator, what: str, imt: str) -> object:
        try:
            return original(self, what, imt)
        except IndexError:
            if not _has_velocities(self.oq.imtls):
                raise
            self.oq = copy.copy(self.oq)
            self.oq.hazard_imtls = {imt: self.oq.imtls[imt]}
            return original(self, what, imt)

    @patch.wrap(compare.Comparator, "getuhs")
    def getuhs(original: Original, self: compare.Comparator) -> object:
        if _has_velocities(self.oq.imtls) and "SA" in _imts_by_spectrum(self.oq.imtls):
            print("SA is in g, and PSV and SV are in cm/s; rms-diff and max-diff mix the two")
        return original(self)


@engine_patch(Stage.COMMAND, "PSV(T) and SV(T) in oq plot", needed_by=[])
def plots(patch: Patch) -> None:
    """Each of these functions returns the module pyplot, with its figure drawn."""
    from openquake.commands import plot

    @patch.wrap(plot, "make_figure_hcurves")
    def curves(original: Original, extractors: Sequence[Extractor], what: str) -> ModuleType:
        pyplot = original(extractors, what)
        for axes in pyplot.gcf().axes:
            if is_velocity(axes.get_xlabel()):
                axes.set_xlabel(axes.get_xlabel().replace("g units", "cm/s"))
        return pyplot

    @patch.wrap(plot, "make_figure_uhs")
    def spectra(original: Original, extractors: Sequence[Extractor], what: str) -> ModuleType:
        if not any(_has_velocities(each.oqparam.imtls) for each in extractors):
            return original(extractors, what)
        return _draw_spectra(plot.import_plt(), extractors, what)


def _draw_spectra(pyplot: ModuleType, extractors: Sequence[Extractor], what: str) -> ModuleType:
    """A column of panels for each kind, since they differ in unit."""
    kinds = list(_imts_by_spectrum(imt for each in extractors for imt in each.oqparam.imtls))
    poes = sorted({poe for each in extractors for poe in each.oqparam.poes}, reverse=True)
    size = (5 * len(kinds), 3.5 * len(poes))
    _, panels = pyplot.subplots(len(poes), len(kinds), squeeze=False, figsize=size, layout="tight")
    for extractor in extractors:
        oq, uhs = extractor.oqparam, extractor.get(what)
        spectra = _imts_by_spectrum(oq.imtls).items()
        for poe, (kind, imts), output in product(oq.poes, spectra, uhs.kind):
            values = uhs[output][0][f"{poe:.6f}"]
            axes = panels[poes.index(poe), kinds.index(kind)]
            periods = [from_string(imt).period for imt in imts]
            label = f"{extractor.calc_id}_{output}"
            axes.plot(periods, [values[imt] for imt in imts], ".-", label=label)
            title = f"Site {uhs.site_id[0]}, poe {poe} in {oq.investigation_time:g} years"
            axes.set(title=title, xlabel="Period (s)", ylabel=f"{kind} ({UNITS[kind]})")
            axes.grid(True)
            axes.legend()
    return pyplot
