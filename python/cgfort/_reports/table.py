"""What a report is made of, in no format yet."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


@dataclasses.dataclass(frozen=True)
class Rounded:
    """A number that people read rounded, as in Rounded(84.771, ".2f", "%"). CSV gets the bare value in full."""

    value: float
    spec: str
    unit: str = ""


Value = str | int | float | Rounded | None

BEST, STARRED, FAILED = "best", "starred", "failed"


@dataclasses.dataclass(frozen=True)
class Marked:
    """A value of a kind, which HTML colours. BEST is bold where a format has bold; STARRED has a star where not."""

    value: Value
    kind: str
    remark: str = ""  # Shown under the pointer in HTML


Cell = Value | Marked
Rows = Sequence[Sequence[Cell]]


class Span(NamedTuple):
    name: str
    columns: range


@dataclasses.dataclass(frozen=True)
class Table:
    """Strings are escaped for each format, so pass numbers as numbers. None is an empty cell.

    groups: if given, a name for each column ("" for none), printed once above neighbours that share it.
    footer: rows below a rule, such as totals.
    keys: how many columns at the left name a row. They are repeated if the table is too wide for a page.
    label: what LaTeX's \\ref and HTML's links call it.
    CSV holds only the header and the rows, so that a program can read it and sum its columns.
    """

    header: Sequence[str]
    rows: Rows
    title: str = ""
    notes: Sequence[str] = ()
    groups: Sequence[str] = ()
    footer: Rows = ()
    keys: int = 1
    label: str = ""

    def numeric_columns(self) -> list[bool]:
        """A column with no number is text, unless it is in a group: that is a column of counts or failures."""
        rows = [*self.rows, *self.footer]
        return [
            bool(self.groups and self.groups[column])
            or any(not isinstance(bare(row[column]), str | None) for row in rows)
            for column in range(len(self.header))
        ]

    def spans(self) -> list[Span]:
        """The columns of each group. A column outside any group stands alone."""
        names = self.groups or [""] * len(self.header)
        spans = []
        for _, members in itertools.groupby(range(len(names)), key=lambda column: names[column] or column):
            columns = list(members)
            spans.append(Span(names[columns[0]], range(columns[0], columns[-1] + 1)))
        return spans


class Section(NamedTuple):
    """A heading. Only HTML shows it, since each table's title says as much."""

    title: str


class Terms(NamedTuple):
    """Words and their meanings. HTML colours a word as it does cells of that kind."""

    meanings: dict[str, str]


class Picture(NamedTuple):
    """A matplotlib figure, which only HTML shows."""

    figure: Any
    description: str


Block = Table | Section | Terms | Picture | str  # A string is a paragraph.


def bare(cell: Cell) -> Value:
    return cell.value if isinstance(cell, Marked) else cell


def is_best(cell: Cell) -> bool:
    return isinstance(cell, Marked) and cell.kind in (BEST, STARRED)


def shown(cell: Cell, escaped: Callable[[str], str]) -> str:
    value = bare(cell)
    if isinstance(value, Rounded):
        return format(value.value, value.spec) + escaped(value.unit)
    if isinstance(value, str):
        return escaped(value)
    if isinstance(value, float):
        return format(value, ".6g")
    return "" if value is None else str(value)
