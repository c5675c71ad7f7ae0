"""Reports as LaTeX that needs no package. A float cannot break, so a long table is several, under one number."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cgfort._inputs.checks import describe
from cgfort._reports.latex_layout import FOOTNOTE, Column, Group, Lines, Panel, Size, fitted
from cgfort._reports.latex_text import paragraph, typeset, wrapped
from cgfort._reports.table import Block, Table, Terms

_FLOATS_IN_WAITING = 12  # LaTeX stops if too many await a page: 18 in old versions.
_CAPTION_EMS = 30.0
_CAPTION_LINE = 1.55  # In lines of the smallest type
_LONGEST_WORD = 12.0  # Ems, in a paragraph
_FEWEST_ROWS = 4  # Of a panel that begins below another, or ends on a page of its own
_RULE = r"\hline\noalign{\smallskip}"


class _Item(NamedTuple):
    source: list[str]
    lines: float


def as_latex(blocks: Sequence[Block]) -> str:
    pieces, floats = [], 0
    for block in blocks:
        if isinstance(block, Table):
            for source in _floats(block):
                pieces += [r"\clearpage"] * (floats > 0 and floats % _FLOATS_IN_WAITING == 0) + [source]
                floats += 1
        elif isinstance(block, Terms):
            items = (rf"\item[{typeset(word).source}] {typeset(text).source}" for word, text in block.meanings.items())
            pieces.append("\n".join([r"\begin{description}\raggedright", *items, r"\end{description}"]))
        elif isinstance(block, str):
            pieces.append(rf"{{\raggedright {paragraph(block, _LONGEST_WORD)}\par}}")
    return "\n\n".join(pieces) + "\n"


def _floats(table: Table) -> Iterator[str]:
    size, panels = fitted(table)
    for number, page in enumerate(_pages(table, size, panels)):
        yield "\n".join(
            [
                r"\begin{table}[!htbp]",
                r"\centering",
                *([r"\tablename~\thetable\ (continued)\par"] if number else _caption(table)),
                rf"{size.command}\setlength{{\tabcolsep}}{{{size.gap / 2:g}em}}",
                *(line for item in page for line in item.source),
                r"\end{table}",
            ]
        )


def _caption(table: Table) -> list[str]:
    if not re.fullmatch(r"[\w:.+/ -]*", table.label, flags=re.ASCII):
        raise ValueError(
            f"a label takes letters, digits and any of : . + / - _, as in tab:noi; got {describe(table.label)}"
        )
    text = paragraph(table.title, _LONGEST_WORD)
    # A caption is justified, so long words could otherwise leave it no line that fits.
    caption = [r"\setlength{\emergencystretch}{10em}"] * (typeset(table.title).width > _CAPTION_EMS - 5)
    return [*caption, rf"\caption{{{text}}}" + (rf"\label{{{table.label}}}" if table.label else "")]


def _pages(table: Table, size: Size, panels: list[Panel]) -> list[list[_Item]]:
    pages: list[list[_Item]] = [[]]
    notes = [_note(text, size) for text in table.notes]
    caption = _CAPTION_LINE * (len(wrapped(table.title, _CAPTION_EMS - 5)) + 1)

    def room() -> float:
        return size.lines - (caption if len(pages) == 1 else _CAPTION_LINE) - sum(item.lines for item in pages[-1])

    for panel in panels:
        head, rows = _head(panel), _rows(panel, len(table.rows), len(table.footer))
        # The first notes stay with the last rows.
        below = min(sum(note.lines for note in notes), size.lines / 4) * (panel is panels[-1])
        while True:
            needed = head.lines + sum(row.lines for row in rows) + below
            count = len(rows) if needed <= room() else _rows_within(rows[:-1], room() - head.lines)
            fits_a_page = needed <= size.lines - _CAPTION_LINE
            if pages[-1] and count < len(rows) and (fits_a_page or count < _FEWEST_ROWS):
                pages.append([])
                continue
            if count < len(rows):
                count = max(1, min(count, len(rows) - _FEWEST_ROWS))
            pages[-1].append(_tabular(panel, head, rows[:count]))
            if not (rows := rows[count:]):
                break
            pages.append([])
    for note in notes:
        if note.lines > room():
            pages.append([])
        pages[-1].append(note)
    return pages


def _note(text: str, size: Size) -> _Item:
    lines = len(wrapped(text, FOOTNOTE.ems)) * max(1.0, size.lines / FOOTNOTE.lines) + 0.3
    return _Item([rf"\par\smallskip{{\raggedright\footnotesize {paragraph(text, _LONGEST_WORD)}\par}}"], lines)


def _rows_within(rows: list[_Item], room: float) -> int:
    for count, row in enumerate(rows):
        if (room := room - row.lines) < 0:
            return count
    return len(rows)


def _tabular(panel: Panel, head: _Item, rows: list[_Item]) -> _Item:
    alignment = "".join("r" if column.right else "l" for column in _columns(panel))
    body = (line for row in rows for line in row.source)
    source = [rf"\par\medskip\begin{{tabular}}{{{alignment}}}", *head.source, *body, r"\hline", r"\end{tabular}"]
    return _Item(source, head.lines + sum(row.lines for row in rows))


def _columns(panel: Panel) -> list[Column]:
    return [column for group in panel for column in group.columns]


def _head(panel: Panel) -> _Item:
    source, lines = [_RULE], 1.5  # The rules, and the space round them
    if height := max(len(group.name) for group in panel):
        names = (_spanning(group, _stacked(group.name, "c", "b")) for group in panel)
        rules = (_spanning(group, r"\hrulefill") for group in panel)
        source += [" & ".join(names) + r" \\[-1.5ex]", " & ".join(rules) + r" \\[-0.3ex]"]
        lines += height + 0.6
    headings = []
    for column in _columns(panel):
        heading = _stacked(column.heading, "r" if column.right else "l", "b")
        headings.append(rf"\makebox[{column.width:.1f}em][r]{{{heading}}}" if column.is_widened else heading)
    source += [" & ".join(headings) + r" \\", _RULE]
    return _Item(source, lines + max(len(column.heading) for column in _columns(panel)))


def _spanning(group: Group, source: str) -> str:
    return rf"\multicolumn{{{len(group.columns)}}}{{c}}{{{source}}}" if group.name else ""


def _rows(panel: Panel, count: int, footer: int) -> list[_Item]:
    """The footer is one item, so that it stays together."""
    columns, rows = _columns(panel), []
    for index in range(count + footer):
        cells = (_stacked(column.cells[index], "r" if column.right else "l", "t") for column in columns)
        rows.append(_Item([" & ".join(cells) + r" \\"], max(len(column.cells[index]) for column in columns)))
    if not footer:
        return rows
    totals = [_RULE, *(line for row in rows[count:] for line in row.source)]
    return [*rows[:count], _Item(totals, math.fsum(row.lines for row in rows[count:]) + 0.4)]


def _stacked(lines: Lines, alignment: str, anchor: str) -> str:
    if len(lines) < 2:
        return lines[0].source if lines else ""
    stack = r"\\".join(line.source for line in lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{stack}\end{{tabular}}"
