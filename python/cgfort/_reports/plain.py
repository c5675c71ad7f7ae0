"""Reports as text, CSV and Markdown."""

import csv
import io
import itertools
import textwrap
import unicodedata
from collections.abc import Sequence

from cgfort._reports import escape
from cgfort._reports.mathematics import joined
from cgfort._reports.table import STARRED, Block, Cell, Marked, Rounded, Table, Terms, bare, is_best, shown

LINE_WIDTH = 80  # Of prose in a terminal


def as_text(blocks: Sequence[Block]) -> str:
    return _paragraphs([_text_block(block) for block in blocks])


def as_markdown(blocks: Sequence[Block]) -> str:
    return _paragraphs([_markdown_block(block) for block in blocks])


def as_csv(blocks: Sequence[Block]) -> str:
    def field(cell: Cell) -> object:
        value = bare(cell)
        if isinstance(value, str):
            return escape.for_csv(value)
        return value.value if isinstance(value, Rounded) else value

    (table,) = (block for block in blocks if isinstance(block, Table))
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(field, row) for row in [_flat_header(table), *table.rows])
    return output.getvalue()


def _paragraphs(paragraphs: list[list[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _text_block(block: Block) -> list[str]:
    if isinstance(block, Table):
        return _text_table(block)
    if isinstance(block, Terms):
        indent = max(map(len, block.meanings)) + 4
        return [
            textwrap.fill(meaning, LINE_WIDTH, initial_indent=f"  {word}".ljust(indent), subsequent_indent=" " * indent)
            for word, meaning in block.meanings.items()
        ]
    return textwrap.wrap(block, LINE_WIDTH) if isinstance(block, str) else []


def _markdown_block(block: Block) -> list[str]:
    if isinstance(block, Table):
        return _markdown_table(block)
    if isinstance(block, Terms):
        return [f"- **{word}**: {escape.for_markdown(meaning)}" for word, meaning in block.meanings.items()]
    return [escape.for_markdown_paragraph(block)] if isinstance(block, str) else []


def _flat_header(table: Table) -> list[str]:
    pairs = itertools.zip_longest(table.groups, table.header, fillvalue="")
    return [joined(group, " ", name) if group else name for group, name in pairs]


def _length(text: str) -> int:
    """In a terminal's columns."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text if not unicodedata.combining(letter)
    )


def _widths(rows: list[list[str]], least: int = 0) -> list[int]:
    return [max(least, *map(_length, column)) for column in zip(*rows, strict=True)]


def _padded(row: Sequence[str], widths: list[int], numeric: list[bool]) -> list[str]:
    gaps = (" " * (width - _length(cell)) for cell, width in zip(row, widths, strict=True))
    return [gap + cell if right else cell + gap for cell, gap, right in zip(row, gaps, numeric, strict=True)]


def _text_table(table: Table) -> list[str]:
    def text(cell: Cell) -> str:
        return "*" * (isinstance(cell, Marked) and cell.kind == STARRED) + shown(cell, escape.one_line)

    head, body, foot = (
        [[text(cell) for cell in row] for row in rows] for rows in ([table.header], table.rows, table.footer)
    )
    widths, numeric = _widths(head + body + foot), table.numeric_columns()
    banner = []
    for name, columns in table.spans() if table.groups else ():
        label = f" {escape.one_line(name)} " if name else ""
        room = sum(widths[column] for column in columns) + 2 * (len(columns) - 1)
        widths[columns[0]] += max(0, _length(label) - room)
        banner.append(label.center(room + len(label) - _length(label), "-" if name else " "))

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


def _markdown_table(table: Table) -> list[str]:
    def text(cell: Cell) -> str:
        stars = "**" * is_best(cell)
        return stars + shown(cell, escape.for_markdown) + stars

    rows = [[text(cell) for cell in row] for row in [_flat_header(table), *table.rows, *table.footer]]
    widths, numeric = _widths(rows, least=3), table.numeric_columns()
    rows.insert(1, ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, numeric, strict=True)])
    lines = [f"**{escape.for_markdown(table.title).strip()}**", ""] if table.title else []
    lines += ["| " + " | ".join(_padded(row, widths, numeric)) + " |" for row in rows]
    for note in table.notes:
        lines += ["", escape.for_markdown_paragraph(note)]
    return lines
