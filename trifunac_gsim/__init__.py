"""The Trifunac and Anderson (1978) response-spectrum relations, and Kamiyama's peak values.

PSV is as published. SA and SV are derived by us, and are not the authors' own tables.
The equations are in `trifunac_gsim.model.trifunac_anderson`, and the OpenQuake classes in
`trifunac_gsim.openquake`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._version import __version__
from .model.errors import (
    DataRangeWarning,
    EngineError,
    InputError,
    SuspectDataWarning,
    UsageWarning,
)

if TYPE_CHECKING:
    from .export import export_job
    from .fit.refit import Refit, refit
    from .fit.residuals import Residuals, residuals
    from .hazard.output.spectra import UniformRiskSpectra
    from .hazard.uniform import uniform_risk_spectra, write_uniform_risk_job
    from .records.read import read_record, read_records
    from .records.record import Record
    from .records.response import ResponseSpectra, response_spectra
    from .scenario.comparison import Comparison, compare
    from .scenario.peak_values import PeakEstimate, peaks
    from .scenario.prediction import Spectrum, spectrum
    from .verification import snapshot, verify
    from .verification.verdicts import Verdict

# Loaded on first use, since every import of the engine imports this package.
_NAMES_BY_MODULE = {
    "export": ("export_job",),
    "fit.refit": ("Refit", "refit"),
    "fit.residuals": ("Residuals", "residuals"),
    "hazard.output.spectra": ("UniformRiskSpectra",),
    "hazard.uniform": ("uniform_risk_spectra", "write_uniform_risk_job"),
    "records.read": ("read_record", "read_records"),
    "records.record": ("Record",),
    "records.response": ("ResponseSpectra", "response_spectra"),
    "scenario.prediction": ("Spectrum", "spectrum"),
    "scenario.comparison": ("Comparison", "compare"),
    "scenario.peak_values": ("PeakEstimate", "peaks"),
    "verification": ("snapshot", "verify"),
    "verification.verdicts": ("Verdict",),
}

__all__ = [
    "Comparison",
    "DataRangeWarning",
    "EngineError",
    "InputError",
    "PeakEstimate",
    "Record",
    "Refit",
    "Residuals",
    "ResponseSpectra",
    "Spectrum",
    "SuspectDataWarning",
    "UniformRiskSpectra",
    "UsageWarning",
    "Verdict",
    "__version__",
    "compare",
    "export_job",
    "peaks",
    "read_record",
    "read_records",
    "refit",
    "residuals",
    "response_spectra",
    "snapshot",
    "spectrum",
    "uniform_risk_spectra",
    "verify",
    "write_uniform_risk_job",
]

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        if name.startswith(("TrifunacAnderson", "Kamiyama")):
            # `from ... import` would replace the message of an AttributeError.
            raise ImportError(
                f"the GSIM classes are in {__name__}.openquake: import them from there"
            )
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [
        *__all__,
        *(name for name in globals() if name.startswith("__") and name not in __all__),
    ]
