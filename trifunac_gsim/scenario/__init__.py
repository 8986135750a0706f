"""One earthquake: its spectrum, records beside that spectrum, and Kamiyama's peak values."""

from .model_spectrum import Spectrum
from .prediction import spectrum

__all__ = ["Spectrum", "spectrum"]
