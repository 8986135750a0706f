"""The Trifunac and Anderson (1978) response-spectrum relations, and Kamiyama's peak values.

PSV is as published. SA and SV are derived by us, and are not the authors' own tables.
The OpenQuake classes are in `trifunac_gsim.openquake`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.errors import DataRangeWarning, EngineError, InputError

if TYPE_CHECKING:
    from .fit.refit import refit
    from .hazard.uniform import uniform_risk_spectra
    from .peak_values import peaks
    from .records.compare import compare
    from .records.read import read_record
    from .records.record import Record
    from .records.spectra import response_spectra
    from .scenario import Spectrum, spectrum
    from .verification import verify

# Loaded on first use, since every import of the engine imports this package.
_HOMES = {
    "Record": "records.record",
    "Spectrum": "scenario",
    "compare": "records.compare",
    "peaks": "peak_values",
    "read_record": "records.read",
    "refit": "fit.refit",
    "response_spectra": "records.spectra",
    "spectrum": "scenario",
    "uniform_risk_spectra": "hazard.uniform",
    "verify": "verification",
}

__all__ = [
    "DataRangeWarning",
    "EngineError",
    "InputError",
    "Record",
    "Spectrum",
    "compare",
    "peaks",
    "read_record",
    "refit",
    "response_spectra",
    "spectrum",
    "uniform_risk_spectra",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
