"""Fits a table to the width of a page: by smaller type, then by breaking text, then in panels of fewer columns."""

import math
from typing import NamedTuple

from cgfort._reports.latex_text import Piece, longest_word, typeset, wrapped
from cgfort._reports.table import Cell, Span, Table, bare, is_best, shown


class Size(NamedTuple):
    """What the article class holds in this type: the least of its 10, 11 and 12 point styles, on A4."""

    command: str
    ems: float
    lines: int
    gap: float  # Between columns, in ems


SMALL = Size(r"\small", 35.5, 42, 1.0)
FOOTNOTE = Size(r"\footnotesize", 38.7, 48, 0.6)
SCRIPT = Size(r"\scriptsize", 42.2, 56, 0.6)

_WIDEST_GAP = 1.2
_WORTH_SMALLER_TYPE = 0.6  # It must cut the number of panels to this.
_BOLD_SCALE = 1.16
_HEADING_EMS = 9.0  # A word in a heading is broken only if it is wider than this and than its columns.
_TEXT_EMS = (30.0, 24.0, 18.0, 13.0, 10.0, 7.0, 5.0)  # The limits to try on a cell's text
_KEY_EMS = 13.0  # The limit on a column that is repeated in each panel

Lines = list[Piece]


class Column(NamedTuple):
    heading: Lines
    cells: list[Lines]  # The rows, then the footer
    right: bool
    width: float
    is_widened: bool = False  # To make room for its group's name


class Group(NamedTuple):
    name: Lines
    columns: list[Column]


Panel = list[Group]


def fitted(table: Table) -> tuple[Size, list[Panel]]:
    """Panels that each begin with the key columns, and together hold every column."""
    for size, tight in ((SMALL, False), (SMALL, True), (FOOTNOTE, True), (SCRIPT, True)):
        whole = _groups(table, size, tight, math.inf, math.inf)
        if _width(whole, size) <= size.ems:
            return _spread(size, [whole])
    larger, smaller = _panels(table, FOOTNOTE), _panels(table, SCRIPT)
    return _spread(SCRIPT, smaller) if len(smaller) <= _WORTH_SMALLER_TYPE * len(larger) else _spread(FOOTNOTE, larger)


def _panels(table: Table, size: Size) -> list[Panel]:
    for limit in _TEXT_EMS:
        groups = _groups(table, size, True, limit, min(limit, _KEY_EMS))
        keys, others = groups[: table.keys], groups[table.keys :]
        if all(_width([*keys, group], size) <= size.ems for group in others):
            break
    panels = _filled(keys, others, size, len(others))
    even = _filled(keys, others, size, math.ceil(len(others) / len(panels)))
    return even if len(even) == len(panels) else panels


def _spread(size: Size, panels: list[Panel]) -> tuple[Size, list[Panel]]:
    """Spare width goes between the columns."""
    spare = min((size.ems - _width(panel, size)) / sum(len(group.columns) for group in panel) for panel in panels)
    return size._replace(gap=min(size.gap + max(0, math.floor(10 * spare) / 10), _WIDEST_GAP)), panels


def _filled(keys: Panel, others: Panel, size: Size, most: int) -> list[Panel]:
    panels: list[Panel] = [[]]
    for group in others:
        if panels[-1] and (len(panels[-1]) == most or _width([*keys, *panels[-1], group], size) > size.ems):
            panels.append([])
        panels[-1].append(group)
    return [keys + panel for panel in panels]


def _width(panel: Panel, size: Size) -> float:
    return sum(column.width + size.gap for group in panel for column in group.columns)


def _groups(table: Table, size: Size, tight: bool, limit: float, key_limit: float) -> list[Group]:
    numeric = table.numeric_columns()
    columns = [
        _column(table, index, right, tight, key_limit if index < table.keys else limit)
        for index, right in enumerate(numeric)
    ]
    return [_group(span, columns, size, tight) for span in table.spans()]


def _column(table: Table, index: int, right: bool, tight: bool, limit: float) -> Column:
    cells = [_lines(row[index], limit) for row in (*table.rows, *table.footer)]
    width = max((line.width for lines in cells for line in lines), default=0.0)
    heading = _heading(table.header[index], width, tight)
    return Column(heading, cells, right, max(width, *(line.width for line in heading)))


def _group(span: Span, every: list[Column], size: Size, tight: bool) -> Group:
    columns = [every[index] for index in span.columns]
    room = sum(column.width + size.gap for column in columns) - size.gap
    name = _heading(span.name, room, tight) if span.name else []
    if (excess := max((line.width for line in name), default=0.0) - room) > 0:
        columns = [column._replace(width=column.width + excess / len(columns), is_widened=True) for column in columns]
    return Group(name, columns)


def _heading(text: str, room: float, tight: bool) -> Lines:
    if not tight:
        return [typeset(text)]
    # Three lines or so: a heading of many words would otherwise become a tower.
    return wrapped(text, max(room, min(max(longest_word(text), typeset(text).width / 3), _HEADING_EMS)) + 1e-9)


def _lines(cell: Cell, limit: float) -> Lines:
    value = bare(cell)
    if isinstance(value, str):
        lines = [typeset(value)] if limit == math.inf else wrapped(value, limit)
    else:
        lines = [typeset(shown(value, str))]
    if is_best(cell):
        return [Piece(rf"\textbf{{{line.source}}}", _BOLD_SCALE * line.width) for line in lines]
    return lines
