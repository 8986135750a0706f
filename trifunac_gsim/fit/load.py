"""Open a list of accelerograms or a flatfile, whichever the CSV is."""

from collections.abc import Sequence
from pathlib import Path

from ..files.table import read_table
from ..model import inputs
from ..model.errors import InputError
from ..model.units import Array
from .accelerograms import compute_spectra
from .choices import Choices
from .dataset import Dataset, Progress
from .dialects import KNOWN_COLUMNS, dialect_of
from .flatfile import read_spectra
from .metadata import MetadataReader


def load_dataset(
    path: str | Path,
    kinds: Sequence[str],
    dampings: Array,
    periods: Array,
    choices: Choices,
    records: str | Path | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """A flatfile, which can serve one kind, keeps its own dampings and periods."""
    table = read_table(path, KNOWN_COLUMNS, repeats=True)
    dialect = dialect_of(table, kinds[0] if len(kinds) == 1 else None)
    if not dialect.parts and "file" not in table.columns:
        spectra = f", or spectra in columns such as {kinds[0]}(0.5)" if len(kinds) == 1 else ""
        raise InputError(f"{path} needs a column file that names accelerograms{spectra}")
    reader = MetadataReader(table, dialect, choices)
    if not dialect.parts:
        return compute_spectra(reader, kinds, dampings, periods, records, progress)
    if records is not None:
        inputs.warn_of_no_effect("records", f"{path} holds spectra already", stacklevel=4)
    data = read_spectra(reader, kinds[0])
    if choices.damping is not None and choices.damping not in data.dampings:
        raise InputError(f"{path} has no spectra at {choices.damping:g}% damping: change `damping`")
    return data
