"""PSV(T) and SV(T) in the engine's uniform hazard spectra: the export, `oq plot`, `oq compare`.

The engine keeps only PGA and SA there, and labels every level g.
"""

import copy
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.imt import from_string

from ...model.units import UNITS
from ..imts import is_velocity, name_of
from .registry import Stage, patch, prepare_engine, wrap


def _spectra(imts: Iterable[str]) -> dict[str, list[str]]:
    """The IMTs of each kind of spectrum that a job has."""
    found: dict[str, list[str]] = {"SA": [], "PSV": [], "SV": []}
    for imt in imts:
        found.get("SA" if imt == "PGA" else name_of(imt), []).append(imt)
    return {kind: members for kind, members in found.items() if members}


def _has_velocities(imts: Iterable[str]) -> bool:
    return any(map(is_velocity, imts))


@patch(Stage.IMPORT)
def stored_jobs() -> None:
    """the notice of PSV(T) and SV(T) in a stored calculation"""

    # `oq plot` chooses its function before it parses an IMT, which would be too late for us.
    def watch(cls: Any) -> None:
        if cls.__name__ != "OqParam":
            return

        @wrap(cls, "__fromh5__")
        def load(original: Any, self: Any, *args: Any, **kwargs: Any) -> None:
            original(self, *args, **kwargs)
            if _has_velocities(vars(self).get("hazard_imtls") or ()):
                prepare_engine()

    valid.ParamSet.__init_subclass__ = classmethod(watch)  # OqParam is defined later, as a rule
    for cls in valid.ParamSet.__subclasses__():
        watch(cls)


@patch(Stage.JOB)
def uhs_export() -> None:
    """PSV(T) and SV(T) in the UHS export"""
    from openquake.commonlib import calc
    from openquake.commonlib.oqvalidation import OqParam

    @wrap(OqParam, "check_uniform_hazard_spectra", "self")
    def check(original: Any, self: Any) -> None:
        if not _has_velocities(self.imtls):
            original(self)

    @wrap(OqParam, "uhs_dt", "self")
    def columns(original: Any, self: Any) -> Any:
        dtype = original(self)
        if not _has_velocities(self.imtls):
            return dtype
        ordinates = [(imt, np.float32) for imts in _spectra(self.imtls).values() for imt in imts]
        return np.dtype([(poe, ordinates) for poe in dtype.names])

    @wrap(calc, "make_uhs", "hmap", "info")
    def fill(original: Any, hmap: Any, info: Any) -> Any:
        uhs = original(hmap, info)
        for m, imt in enumerate(info["imtls"]):
            if is_velocity(imt):
                for p, poe in enumerate(info["poes"]):
                    uhs[f"{poe:.6f}"][imt] = hmap[:, m, p]
        return uhs


@patch(Stage.COMMAND)
def comparisons() -> None:
    """PSV(T) and SV(T) in oq compare"""
    from openquake.commands import compare

    @wrap(compare, "get_mean", "extractor", "what", "sids", "imtls", "p")
    def ordinates(original: Any, extractor: Any, what: str, sids: Any, imtls: Any, p: int) -> Any:
        job = extractor.oqparam
        if not _has_velocities([*imtls, *job.imtls]):
            return original(extractor, what, sids, imtls, p)
        if list(imtls) != list(job.imtls):  # the engine compares only their levels
            raise SystemExit(f"Cannot compare spectra of {list(imtls)} and of {list(job.imtls)}")
        spectral = [list(imtls).index(imt.string) for imt in job.imt_periods()]  # as in its header
        return extractor.get(what).mean[sids, :, p][:, spectral]

    # Some engines extract the one IMT, and then look for it at its place among all.
    @wrap(compare.Comparator, "getdata", "self", "what", "imt")
    def one_imt(original: Any, self: Any, what: str, imt: str, *args: Any) -> Any:
        try:
            return original(self, what, imt, *args)
        except IndexError:
            if not _has_velocities(self.oq.imtls):
                raise
            self.oq = copy.copy(self.oq)
            self.oq.hazard_imtls = {imt: self.oq.imtls[imt]}
            return original(self, what, imt, *args)

    @wrap(compare.Comparator, "getuhs", "self")
    def read(original: Any, self: Any, *args: Any, **kwargs: Any) -> Any:
        if _has_velocities(self.oq.imtls) and "SA" in _spectra(self.oq.imtls):
            print("SA is in g, and PSV and SV are in cm/s; rms-diff and max-diff mix the two")
        return original(self, *args, **kwargs)


@patch(Stage.COMMAND)
def plots() -> None:
    """PSV(T) and SV(T) in oq plot"""
    from openquake.commands import plot

    @wrap(plot, "make_figure_hcurves", "extractors", "what")
    def curves(original: Any, extractors: Any, what: str) -> Any:
        pyplot = original(extractors, what)
        for axes in pyplot.gcf().axes:
            if is_velocity(axes.get_xlabel()):
                axes.set_xlabel(axes.get_xlabel().replace("g units", "cm/s"))
        return pyplot

    @wrap(plot, "make_figure_uhs", "extractors", "what")
    def spectra(original: Any, extractors: Any, what: str) -> Any:
        if not any(_has_velocities(each.oqparam.imtls) for each in extractors):
            return original(extractors, what)
        return _draw_spectra(plot.import_plt(), extractors, what)


def _draw_spectra(pyplot: Any, extractors: Any, what: str) -> Any:
    """A column of panels for each kind, since they differ in unit."""
    kinds = list(_spectra(imt for each in extractors for imt in each.oqparam.imtls))
    poes = sorted({poe for each in extractors for poe in each.oqparam.poes}, reverse=True)
    size = (5 * len(kinds), 3.5 * len(poes))
    _, panels = pyplot.subplots(len(poes), len(kinds), squeeze=False, figsize=size, layout="tight")
    for extractor in extractors:
        job, uhs = extractor.oqparam, extractor.get(what)
        for poe, (kind, imts), output in product(job.poes, _spectra(job.imtls).items(), uhs.kind):
            values = uhs[output][0][f"{poe:.6f}"]
            axes = panels[poes.index(poe), kinds.index(kind)]
            periods = [from_string(imt).period for imt in imts]
            label = f"{extractor.calc_id}_{output}"
            axes.plot(periods, [values[imt] for imt in imts], ".-", label=label)
            title = f"Site {uhs.site_id[0]}, poe {poe} in {job.investigation_time:g} years"
            axes.set(title=title, xlabel="Period (s)", ylabel=f"{kind} ({UNITS[kind]})")
            axes.grid(True)
            axes.legend()
    return pyplot
