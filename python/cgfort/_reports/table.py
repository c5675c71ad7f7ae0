"""A plain table, rendered as text, CSV, Markdown or LaTeX."""

import csv
import dataclasses
import io
import itertools
from collections.abc import Callable, Sequence

from cgfort._inputs.checks import canonical_name
from cgfort._reports import escape

ROWS_ON_A_PAGE = 36  # A LaTeX float cannot break, so a longer table must be split.


@dataclasses.dataclass(frozen=True)
class Rounded:
    """A number that people read rounded, as in Rounded(84.771, ".2f", "%"). CSV gets the bare value in full."""

    value: float
    spec: str
    unit: str = ""


Cell = str | int | float | Rounded | None
Rows = Sequence[Sequence[Cell]]


@dataclasses.dataclass(frozen=True)
class Table:
    """Strings are escaped for each format, so pass numbers as numbers. None is an empty cell.

    groups: if given, a name for each column ("" for none), printed once above neighbours that share it.
    footer: rows below a rule, such as totals.
    CSV holds only the header and the rows, so that a program can read it and sum its columns.
    """

    header: Sequence[str]
    rows: Rows
    title: str = ""
    notes: Sequence[str] = ()
    groups: Sequence[str] = ()
    footer: Rows = ()

    def render(self, format: str = "text") -> str:
        """The table in one of FORMATS, ending in a newline."""
        return "\n".join(_RENDERERS[canonical_name("format", format, FORMATS)](self)) + "\n"


def _shown(cell: Cell, escaped: Callable[[str], str]) -> str:
    if isinstance(cell, Rounded):
        return format(cell.value, cell.spec) + escaped(cell.unit)
    if isinstance(cell, str):
        return escaped(cell)
    if isinstance(cell, float):
        return format(cell, ".6g")
    return "" if cell is None else str(cell)


def _cells(rows: Rows, escaped: Callable[[str], str]) -> list[list[str]]:
    return [[_shown(cell, escaped) for cell in row] for row in rows]


def _numeric_columns(table: Table) -> list[bool]:
    """A column with no number is text, unless it is in a group: that is a column of failures."""
    rows = [*table.rows, *table.footer]
    return [
        bool(table.groups and table.groups[column]) or any(not isinstance(row[column], str | None) for row in rows)
        for column in range(len(table.header))
    ]


def _spans(table: Table) -> list[tuple[str, int, int]]:
    """Each group's name, first column, and the column after its last."""
    spans, first = [], 0
    for name, members in itertools.groupby(table.groups):
        end = first + len(list(members))
        spans.append((name, first, end))
        first = end
    return spans


def _flat_header(table: Table) -> list[str]:
    pairs = itertools.zip_longest(table.groups, table.header, fillvalue="")
    return [f"{group} {name}" if group else name for group, name in pairs]


def _widths(rows: list[list[str]], least: int = 0) -> list[int]:
    return [max(least, *map(len, column)) for column in zip(*rows, strict=True)]


def _padded(row: Sequence[str], widths: list[int], numeric: list[bool]) -> list[str]:
    columns = zip(row, widths, numeric, strict=True)
    return [cell.rjust(width) if right else cell.ljust(width) for cell, width, right in columns]


def _text(table: Table) -> list[str]:
    head, body, foot = (_cells(rows, escape.one_line) for rows in ([table.header], table.rows, table.footer))
    widths, numeric = _widths(head + body + foot), _numeric_columns(table)
    banner = []
    for name, first, end in _spans(table):
        label = f" {escape.one_line(name)} " if name else ""
        room = sum(widths[first:end]) + 2 * (end - first - 1)
        widths[first] += max(0, len(label) - room)
        banner.append(label.center(room, "-" if name else " "))

    def lines(rows: list[list[str]]) -> list[str]:
        return ["  ".join(_padded(row, widths, numeric)).rstrip() for row in rows]

    rule = "-" * (sum(widths) + 2 * (len(widths) - 1))
    return [
        *([escape.one_line(table.title), ""] if table.title else []),
        *(["  ".join(banner).rstrip()] if banner else []),
        *lines(head),
        rule,
        *lines(body),
        *([rule, *lines(foot)] if foot else []),
        *(["", *map(escape.one_line, table.notes)] if table.notes else []),
    ]


def _csv(table: Table) -> list[str]:
    def field(cell: Cell) -> object:
        if isinstance(cell, str):
            return escape.for_csv(cell)
        return cell.value if isinstance(cell, Rounded) else cell

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(field, row) for row in [_flat_header(table), *table.rows])
    return output.getvalue().splitlines()


def _markdown(table: Table) -> list[str]:
    rows = _cells([_flat_header(table), *table.rows, *table.footer], escape.for_markdown)
    widths, numeric = _widths(rows, least=3), _numeric_columns(table)
    rows.insert(1, ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, numeric, strict=True)])
    lines = [f"**{escape.for_markdown(table.title).strip()}**", ""] if table.title else []
    lines += ["| " + " | ".join(_padded(row, widths, numeric)) + " |" for row in rows]
    for note in table.notes:
        lines += ["", escape.for_markdown_paragraph(note)]
    return lines


def _latex(table: Table) -> list[str]:
    """A float that needs no package."""

    def lines(rows: Rows) -> list[str]:
        return [" & ".join(row) + r" \\" for row in _cells(rows, escape.for_latex)] + [r"\hline"] * bool(rows)

    banner = [rf"\multicolumn{{{end - first}}}{{c}}{{{escape.for_latex(name)}}}" for name, first, end in _spans(table)]
    alignment = "".join("r" if right else "l" for right in _numeric_columns(table))
    return [
        r"\begin{table}",
        r"\centering",
        *([rf"\caption{{{escape.for_latex(table.title)}}}"] if table.title else []),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        *([" & ".join(banner) + r" \\"] if banner else []),
        *lines([table.header]),
        *lines(table.rows),
        *lines(table.footer),
        r"\end{tabular}",
        *(rf"\par\smallskip{{\footnotesize {escape.for_latex(note)}\par}}" for note in table.notes),
        r"\end{table}",
    ]


_RENDERERS = {"text": _text, "csv": _csv, "markdown": _markdown, "latex": _latex}
FORMATS = tuple(_RENDERERS)
