"""Site class and component, from the GSIM's arguments or from the site model."""

from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from openquake.hazardlib.const import IMC

from ...files.text import to_number
from ...model import inputs
from ...model.errors import InputError
from ...model.units import Array, Mask, Rows, Values

SiteClass = Literal["site", "vs30", 0, 1, 2]
Component = Literal["horizontal", "vertical", "site"]

# The columns of a site model that only our classes read in this way, and what each holds.
VALUES_OF_COLUMN = {
    "siteclass": inputs.SITE_CLASS_MEANINGS,
    "component": "H or V",
    "mmi": "intensities from 1 to 12",
}
_ARGUMENTS_INSTEAD = {
    "siteclass": 'site_class = 0, 1, 2 or "vs30"',
    "component": 'component = "horizontal" or "vertical"',
    "mmi": "mmi = 8 or an ipe",
}
ADVICE_ON_COLUMN = {
    name: f"put {VALUES_OF_COLUMN[name]} in the {name} column of the site model, "
    f"or give the GSIM {arguments}"
    for name, arguments in _ARGUMENTS_INSTEAD.items()
}

# The engine holds these columns as one character, and cuts anything longer. Each character is
# given here with its value of s or v in the equations.
CODED_COLUMNS = {"siteclass": {"0": 0, "1": 1, "2": 2}, "component": {"H": 0, "V": 1}}
# Eight bytes can show what was written, and `_decode` can still take them as one 64-bit integer.
WIDE_CELL = b"X" * 8
UNREADABLE = "?"  # in the place of a value that would be cut to one of our codes

# The reports regressed on single horizontal components. With "site" the rows may mix, so that
# case gets a component which the engine never converts.
_IMC = {"horizontal": IMC.RANDOM_HORIZONTAL, "vertical": IMC.VERTICAL, "site": IMC.HORIZONTAL}


class SiteTerms:
    """The site class s and the component v, for each row of a context."""

    def __init__(
        self, site_class: SiteClass, vs30_limits: Sequence[float] | None, component: Component
    ) -> None:
        is_number = isinstance(site_class, Real) and not isinstance(site_class, bool)
        allowed = (0, 1, 2) if is_number else ("site", "vs30", "0", "1", "2")
        if inputs.lower_case(site_class) not in allowed:
            raise InputError(
                f"site_class = {site_class!r} is not known: use {inputs.SITE_CLASS_MEANINGS}, "
                '"site" for the siteclass column of the site model, or "vs30"'
            )
        site_class = inputs.lower_case(site_class)
        if vs30_limits is not None and site_class != "vs30":
            raise InputError('vs30_limits would have no effect: add site_class = "vs30"')
        self.site_class = site_class
        self.vs30_limits = inputs.vs30_limits(
            inputs.DEFAULT_VS30_LIMITS if vs30_limits is None else vs30_limits
        )
        self.component = inputs.choice("component", component, _IMC)
        self.imc = _IMC[self.component]
        # What is read from the site model: our own columns, and the engine's usual parameters.
        given = {"siteclass": site_class, "component": self.component}
        self.columns = [column for column in given if given[column] == "site"]
        self.parameters = ["vs30"] if site_class == "vs30" else []

    def __str__(self) -> str:
        """The same for the same arguments, however they were written."""
        site_class = str(self.site_class).removesuffix(".0")  # 1.0 and 1 are the same class
        return f"{site_class} {self.vs30_limits} {self.component}"

    def s(self, rows: Rows) -> Values:
        """0 for alluvium, 1 for intermediate sites and 2 for basement rock."""
        if self.site_class == "site":
            return _decode(rows, "siteclass")
        if self.site_class == "vs30":
            return inputs.site_class_from_vs30(rows["vs30"], self.vs30_limits)
        return float(self.site_class)

    def v(self, rows: Rows) -> Values:
        """0 for horizontal and 1 for vertical motion."""
        if self.component == "site":
            return _decode(rows, "component")
        return float(inputs.COMPONENTS[self.component])


class UnreadableCell(NamedTuple):
    """A cell of a site model that our classes cannot read, or a column that they lack."""

    column: str
    cause: str
    lon: float = 0
    lat: float = 0


def clean_cell(column: str, text: str) -> str | None:
    """A cell as the engine has to hold it, or None if its meaning is not plain."""
    text = text.strip().upper()
    if column == "component":
        word = "H" if text in ("H1", "H2") else text
        is_plain = word and any(each.upper().startswith(word) for each in inputs.COMPONENTS)
        return word[0] if is_plain else None
    number = to_number(text, decimal_comma="," in text)
    if column == "siteclass":  # abs turns -0 into 0
        return f"{abs(number):g}" if number is not None and number in (0, 1, 2) else None
    number = inputs.named_intensity(text) or number
    return repr(number) if number is not None and 1 <= number <= 12 else None


def misleads_when_cut(column: str, values: ArrayLike) -> Mask:
    """Which values are not one of our codes, though their first character is, such as 1.9."""

    def misleads(text: str) -> bool:
        return text[:1].upper() in CODED_COLUMNS[column] and not clean_cell(column, text)

    cells = np.asarray(values)
    texts, which = np.unique(cells.astype(str), return_inverse=True)
    return np.array([misleads(text) for text in texts], bool)[which].reshape(cells.shape)


def _decode(rows: Rows, column: str) -> Array:
    """The value of s or v for each cell of a coded column."""
    cells = rows[column]
    if cells.dtype in ("S1", "S8"):
        # The quick way reads the bytes of each cell as one integer, and looks that up. A second
        # character takes the integer past the table, whose ends are NaN.
        values = _values_by_byte(column).take(cells.view(f"<i{cells.itemsize}"), mode="clip")
        if not np.isnan(values.sum()):
            return np.asarray(values)
    texts, which = np.unique(cells.astype(str), return_inverse=True)
    return np.array([_decode_text(column, str(text)) for text in texts], float)[which]


@cache
def _values_by_byte(column: str) -> Array:
    table = np.full(256, np.nan)
    for character, value in CODED_COLUMNS[column].items():
        table[ord(character)] = value
    return table


def _decode_text(column: str, text: str) -> int:
    if clean := clean_cell(column, text):
        return CODED_COLUMNS[column][clean]
    special_causes = {"": f"no {column}", UNREADABLE: f"a {column} that is not known"}
    cause = special_causes.get(text, f"{column} = {text!r}")
    raise InputError(f"a site has {cause}: {ADVICE_ON_COLUMN[column]}")
