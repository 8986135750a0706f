"""The GSIM classes. Importing this package registers them with the OpenQuake engine."""

from . import patches
from .aliases import (
    TrifunacAnderson1978PSVMMIVs30,
    TrifunacAnderson1978PSVVs30,
    TrifunacAnderson1978SAMMIVs30,
    TrifunacAnderson1978SAVs30,
    TrifunacAnderson1978SVMMIVs30,
    TrifunacAnderson1978SVVs30,
)
from .kamiyama import KamiyamaEtAl1994
from .trifunac import (
    TrifunacAnderson1978PSV,
    TrifunacAnderson1978PSVMMI,
    TrifunacAnderson1978SA,
    TrifunacAnderson1978SAMMI,
    TrifunacAnderson1978SV,
    TrifunacAnderson1978SVMMI,
)

__all__ = [
    "KamiyamaEtAl1994",
    "TrifunacAnderson1978PSV",
    "TrifunacAnderson1978PSVMMI",
    "TrifunacAnderson1978PSVMMIVs30",
    "TrifunacAnderson1978PSVVs30",
    "TrifunacAnderson1978SA",
    "TrifunacAnderson1978SAMMI",
    "TrifunacAnderson1978SAMMIVs30",
    "TrifunacAnderson1978SAVs30",
    "TrifunacAnderson1978SV",
    "TrifunacAnderson1978SVMMI",
    "TrifunacAnderson1978SVMMIVs30",
    "TrifunacAnderson1978SVVs30",
]

patches.apply(patches.Stage.IMPORT)
