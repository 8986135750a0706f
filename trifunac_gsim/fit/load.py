"""Open a list of accelerograms or a flatfile, whichever the CSV is."""

from collections.abc import Sequence
from pathlib import Path

from ..files.table import read_table
from ..model import inputs
from ..model.coefficients import COLUMNS, Scaling
from ..model.errors import InputError
from ..model.units import Array
from .accelerograms import compute_spectra
from .dataset import Dataset, Progress
from .flatfile import read_spectra, spectral_columns
from .metadata import KNOWN_COLUMNS, MetadataReader


def load_dataset(
    path: str | Path,
    kinds: Sequence[str],
    dampings: Array,
    periods: Array,
    *,
    scaling: Scaling | None = None,
    records: str | Path | None = None,
    units: str | None = None,
    vs30_limits: Sequence[float] = inputs.DEFAULT_VS30_LIMITS,
    skip_bad: bool = False,
    progress: Progress | None = None,
) -> Dataset:
    """A flatfile, which can serve one kind, keeps its own dampings and periods."""
    if scaling is not None:
        inputs.choice("scaling", scaling, COLUMNS)
    table = read_table(path, KNOWN_COLUMNS)
    reader = MetadataReader(table, scaling, inputs.vs30_limits(vs30_limits))
    if "vs30" not in table.columns and reader.vs30_limits != inputs.DEFAULT_VS30_LIMITS:
        inputs.warn_of_no_effect("vs30_limits", f"{path} has no column vs30", stacklevel=4)
    if len(kinds) == 1 and spectral_columns(table, kinds[0]):
        if units is not None:
            raise InputError("`units` is for accelerograms: a flatfile is in cm, cm/s and g")
        if records is not None:
            inputs.warn_of_no_effect("records", f"{path} holds spectra already", stacklevel=4)
        return read_spectra(table, reader, kinds[0], skip_bad)
    if "file" not in table.columns:
        spectra = f", or spectra in columns such as {kinds[0]}(0.5)" if len(kinds) == 1 else ""
        raise InputError(f"{path} needs a column file that names accelerograms{spectra}")
    return compute_spectra(
        table, reader, kinds, dampings, periods, records, units, skip_bad, progress
    )
