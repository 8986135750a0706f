"""Tables with named columns: coefficients, lists of records, flatfiles, verification tables."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, SupportsFloat, TypeAlias

from ..model.errors import InputError, warn
from ..model.inputs import counted, named_intensity
from .text import (
    decode_lines,
    is_workbook,
    read_bytes,
    sheets_as_text,
    to_number,
    uses_decimal_comma,
    why_not_a_number,
)

if TYPE_CHECKING:
    from pandas import DataFrame

TableInput: TypeAlias = "str | Path | DataFrame"

_DELIMITERS = (",", ";", "\t", "|", " ")
_LINES_ABOVE_HEADER, _LINES_IN_HEADER = 500, 300
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")
_WITH_UNIT = re.compile(r"(.+?)_?[(\[]_?([^()\[\]]*?)_?[)\]]")


@dataclass(frozen=True)
class Row:
    """One row of data. Its errors name the file, the row and the column."""

    file: str
    line: int
    cells: dict[str, str]
    decimal_comma: bool

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.file}, row {self.line}, column {column}: {problem}")

    def number(self, column: str) -> float:
        value = to_number(self.cells[column], self.decimal_comma)
        if value is None:
            raise self.error(column, why_not_a_number(self.cells[column], self.decimal_comma))
        return value

    def checked(self, column: str, check: Callable[[float], SupportsFloat]) -> float:
        """The cell's number as `check` returns it, with the place added to its error."""
        value = self.number(column)
        try:
            return float(check(value))
        except InputError as error:
            raise self.error(column, str(error)) from None

    def optional_number(self, column: str) -> float | None:
        """None if the cell is empty, or the column is not there."""
        return self.number(column) if self.cells.get(column) else None


@dataclass(frozen=True)
class Table:
    """Column names are in lower case. Rows are numbered as the file's lines."""

    file: str
    preamble: list[str]
    columns: list[str]
    header_line: int
    lines: list[str]
    delimiter: str
    above: list[str]  # the preamble and the header

    @property
    def text(self) -> str:
        return "\n".join([*self.above, *self.lines])

    def first_of(self, *names: str) -> str:
        """The one column that goes by any of these names."""
        found = [name for name in names if name in self.columns]
        self.require_once(found)
        if len(found) > 1:
            raise InputError(f"{self.file} has both {' and '.join(found)}: keep one column")
        if not found:
            raise InputError(
                f"{self.file}, row {self.header_line}: column {' or '.join(names)} is missing; "
                f"add it (found: {', '.join(filter(None, self.columns[:20]))})"
            )
        return found[0]

    def require_once(self, names: Iterable[str]) -> None:
        for name in filter(None, names):
            if self.columns.count(name) > 1:
                raise InputError(
                    f"{self.file}, row {self.header_line}: column {name} appears twice; keep one"
                )

    def commented_rows(self) -> int:
        """How many rows of data a # has turned into comments."""
        least = min(3, len(self.columns) - 1) or 1
        return sum(_is_comment(x) and x.count(self.delimiter) >= least for x in self.lines)

    def warn_of_commented_rows(self) -> None:
        if count := self.commented_rows():
            warn(f"{self.file}: left out {counted(count, 'row')} with # in front")

    def unnamed_columns(self) -> list[int]:
        """The numbers of those that hold something. The first may be an index, as from pandas."""
        places = [k for k, name in enumerate(self.columns) if k and not name]
        return [k + 1 for k in places if any(any(row[k : k + 1]) for _, row in self._cells())]

    def rows(self, problems: list[InputError] | None = None) -> Iterator[Row]:
        """The rows of data. A malformed one raises, unless `problems` collects it."""
        sample = (cell for _, cells in islice(self._cells(), 1000) for cell in cells)
        decimal_comma = uses_decimal_comma(sample)
        width = len(self.columns)
        for line, cells in self._cells():
            if any(cells[width:]):
                problem = InputError(
                    f"{self.file}, row {line} has {len(cells)} cells under {width} columns: "
                    "name every column, or quote a cell that holds the separator"
                )
                if problems is None:
                    raise problem
                problems.append(problem)
                continue
            cells += [""] * (width - len(cells))
            yield Row(self.file, line, dict(zip(self.columns, cells, strict=False)), decimal_comma)

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row, without comments and repeated headers."""
        is_row_done, is_at_end, first = True, False, self.header_line + 1

        def lines() -> Iterator[str]:
            nonlocal is_row_done, is_at_end
            for line in self.lines:  # inside a quoted cell, a line is no comment
                text = _trim(line, self.delimiter) if is_row_done else line
                is_row_done = False
                yield text + "\n"
            is_at_end = True

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                cells, is_row_done = [cell.strip() for cell in raw], True
                is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
                is_header = _names(cells[:1]) == self.columns[:1] and _names(cells) == self.columns
                last = self.header_line + reader.line_num
                lacks_cells = len(raw) < len(self.columns) and self.delimiter in "".join(raw[-1:])
                is_left_open = is_at_end and (lacks_cells or "\n" in raw[-1].rstrip())
                if is_left_open or (last > first and _holds_a_row(raw, self.delimiter)):
                    raise _open_quote(self.file, first)
                if any(cells) and not is_comment and not is_header:
                    yield first, cells
                first = last + 1
        except csv.Error as error:
            raise InputError(f"{self.file}, row {first}: {error}; check its quotes") from None


def _open_quote(file: str, line: int) -> InputError:
    return InputError(
        f'{file}, row {line}: a quote (") opens here, and takes what looks like more data into one '
        "cell: close it or remove it, and write a remark on one line"
    )


def _is_value(cell: str) -> bool:
    text = cell.strip(' "')
    return to_number(text, "," in text) is not None or bool(named_intensity(text))


def _holds_a_row(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines has the end of one row and the start of the next in it.

    A remark with a line break does not have values in most of the places where this row has them.
    Between two quotes that each stand alone, as ditto marks do, half of those places are enough.
    """
    places = [k for k, cell in enumerate(cells) if _is_value(cell)]
    for column, cell in enumerate(cells):
        after = sum(place > column for place in places)
        is_ditto = {cell[:1], cell[-1:]} <= {"\n", delimiter}
        least = max((len(places) + 1) // 2, 1) if is_ditto else len(places) // 2 + 1
        for line, next_line in pairwise(cell.split("\n")):
            end, start = (_pieces(each, delimiter) for each in (line, next_line))
            at_end = min(sum(map(_is_value, end)), after)
            at_start = sum(_is_value(start[k]) for k in places if k < min(column, len(start)))
            if at_end + at_start >= least:
                return True
    return False


def _pieces(line: str, delimiter: str) -> list[str]:
    """Its cells, if quotes meant nothing."""
    return line.split() if delimiter == " " else line.split(delimiter)


def _check_no_row_above(table: Table, first_row: list[str]) -> None:
    """A row may stand above the header after sorting, or be taken into it by a quote."""
    shape = [_is_value(cell) for cell in first_row]
    counting = [str(number) for number in range(1, len(shape) + 1)]  # columns may be numbered
    for number, line in enumerate(table.above, 1):
        cells = _pieces(_trim(line, table.delimiter), table.delimiter)
        found = [_is_value(x) for is_value, x in zip(shape, cells, strict=False) if is_value]
        if sum(found) <= sum(shape) / 2:
            continue
        if number > len(table.preamble) + 1:
            raise _open_quote(table.file, len(table.preamble) + 1)
        # A line of periods may stand above the columns of spectra, but not above the first column.
        is_like_a_row = found[0] and sum(found) > 1 and cells[: len(shape)] != counting
        if number <= len(table.preamble) and is_like_a_row:
            raise InputError(
                f"{table.file}, row {number} looks like data, and stands above the header: move it "
                "down, or put # before it"
            )


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _trim(line: str, delimiter: str) -> str:
    """A comment becomes empty, and a run of spaces that parts cells becomes one space."""
    if _is_comment(line):
        return ""
    return " ".join(line.split()) if delimiter == " " else line


def column_name(text: str) -> str:
    """As we compare it: in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"(?:\s|(?<!\de)-)+", "_", text.strip().lower())  # 4e-02 stays a number


def name_and_unit(column: str) -> tuple[str, str]:
    """Of a column such as sa_(g) or sa[g]. The unit is empty if there are no such brackets."""
    match = _WITH_UNIT.fullmatch(column)
    return (match[1], re.sub("_?/_?", "/", match[2])) if match else (column, "")


def _names(cells: list[str]) -> list[str]:
    names = list(map(column_name, cells))
    while names and not names[-1]:
        names.pop()
    return names


def _header_at(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """The names in the row that begins at this line, and how many lines it takes."""
    first, others = lines[index][:100_000], lines[index + 1 : index + _LINES_IN_HEADER]
    if not first.startswith("# "):  # numpy and others put a # before the first name
        first = first.removeprefix("#")
    first = _trim(first, delimiter)
    if delimiter == " ":  # a unit belongs to the name before it
        first = re.sub(r" (?=[(\[])", "_", first)
    texts = (f"{line}\n" for line in chain([first], others))
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader, [])
    except csv.Error:  # a quote that is never closed
        cells = []
    return _names(_rejoined(cells) if delimiter == "," else cells), reader.line_num


def _best_split(lines: list[str], index: int, expected: Collection[str]) -> tuple[int, str]:
    """The most names that a header at this line can have, and the delimiter that gives them."""
    headers = {delimiter: _header_at(lines, index, delimiter) for delimiter in _DELIMITERS}
    found = {
        each: sum(name in expected or name_and_unit(name)[0] in expected for name in set(names))
        for each, (names, _) in headers.items()
    }
    # Spaces may part the words of long names, and then give more cells than the next row has.
    names, height = headers[" "]
    below = "".join(lines[index + height : index + height + 1])
    if found["\t"] > 1 and len(below.split()) != len(names):
        found[" "] = 0
    delimiter = max(_DELIMITERS, key=found.__getitem__)
    return found[delimiter], delimiter


def _rejoined(cells: list[str]) -> list[str]:
    """Some headers do not quote names such as "Faulting (S, R)" and "1=Yes, 0=No"."""
    joined: list[str] = []
    for cell in cells:
        last = joined[-1] if joined else ""
        is_open = last.count("(") > last.count(")") and ")" in "".join(cells[len(joined) :])
        if is_open or (re.search(r"\d=\w+$", last) and re.match(r"\d=", cell)):
            joined[-1] += f",{cell}"
        else:
            joined.append(cell)
    return joined


class _HeaderLine(NamedTuple):
    matches: int  # how many of the expected names it has
    delimiter: str
    sheet: str
    position: int


def _find_header(sheets: dict[str, list[str]], expected: Collection[str], file: str) -> _HeaderLine:
    """A table is read from one sheet, so any other sheet with such a header is named."""

    def best(candidates: Iterable[_HeaderLine]) -> _HeaderLine:
        """Of two that match as many names, one with a true delimiter, and then the first."""
        return max(candidates, key=lambda x: (x.matches, x.delimiter != " "))

    by_sheet = [
        best(
            _HeaderLine(*_best_split(lines, index, expected), sheet, index)
            for index in range(min(len(lines), _LINES_ABOVE_HEADER))
        )
        for sheet, lines in sheets.items()
    ]
    header = best(by_sheet)
    if others := [x.sheet for x in by_sheet if x is not header and x.matches > 1]:
        warn(
            f"{file}: only the sheet “{header.sheet}” is read, and not “{', '.join(others)}”: put "
            "all rows on one sheet, and remove the others, which may be hidden"
        )
    return header


def read_table(path: str | Path, expected: Collection[str], repeats: bool = False) -> Table:
    """Read a table whose header is the line that holds the most `expected` names.

    With `repeats`, it is for the caller to see that the columns which it uses appear once.
    """
    like = f"with names such as {', '.join(islice(expected, 8))}"
    return _table_in(_sheets_of(path), str(path), expected, like, repeats)


def is_frame(source: object) -> bool:
    return hasattr(source, "to_csv")  # pandas is slow to load


def read_table_or_frame(source: TableInput, expected: Collection[str], example: str) -> Table:
    """A DataFrame is read as its CSV file would be. `example` is a header that would do."""
    if is_frame(source):
        frame: DataFrame = source
        name, text = "the DataFrame", frame.to_csv(index=any(frame.index.names))
        sheets = {"": decode_lines(text.encode(), name)}
    else:
        name, sheets = str(source), _sheets_of(source)
    return _table_in(sheets, name, expected, f'such as "{example}"', repeats=False)


def _sheets_of(path: str | Path) -> dict[str, list[str]]:
    """The lines of each, by its title."""
    content = read_bytes(path)
    if is_workbook(content):
        return {x: text.split("\n") for x, text in sheets_as_text(content, str(path)).items()}
    return {"": decode_lines(content, str(path))}


def _table_in(
    sheets: dict[str, list[str]], path: str, expected: Collection[str], like: str, repeats: bool
) -> Table:
    matches, delimiter, sheet, index = _find_header(sheets, set(expected), path)
    lines = sheets[sheet]
    columns, height = _header_at(lines, index, delimiter)
    # Where only spaces part the words, one known word may be part of a title.
    if matches < (2 if delimiter == " " or len(columns) == 1 else 1):
        raise InputError(
            f"{path} has no header {like}: write one, or check that this is the right file"
        )
    table = Table(
        file=path,
        preamble=lines[:index],
        columns=columns,
        header_line=index + height,
        lines=lines[index + height :],
        delimiter=delimiter,
        above=lines[: index + height],
    )
    if not repeats:
        table.require_once(columns)
    _, first_row = next(table._cells(), (0, []))
    if not first_row and height > 1:
        raise _open_quote(table.file, index + 1)
    if not first_row:
        raise InputError(f"{path} has a header and no rows: check that it was saved in full")
    _check_no_row_above(table, first_row)
    return table
