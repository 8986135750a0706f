"""The GSIM classes. Importing this package registers them with the OpenQuake engine."""

from . import patches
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
    "TrifunacAnderson1978SA",
    "TrifunacAnderson1978SAMMI",
    "TrifunacAnderson1978SV",
    "TrifunacAnderson1978SVMMI",
]

patches.apply(patches.Stage.IMPORT)
