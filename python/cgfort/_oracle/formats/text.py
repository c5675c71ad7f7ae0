"""Traces in delimited text: what the common reader needs to know of them, and the printouts that are no table."""

import re
from collections.abc import Sequence

from cgfort._inputs import delimited
from cgfort._inputs.delimited import Line
from cgfort._oracle.formats.cells import Cells, cells_of_rows
from cgfort._oracle.formats.columns import QUANTITIES, check_names, column_name, run_together
from cgfort._oracle.formats.settings import check_version

_LABELLED = re.compile(r"(?:^|\s)\w+ *= *[-+.\d]")
_COLUMN_BLOCK = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")


class TraceLayout(delimited.Layout):
    key = "k"
    known = ("k", *QUANTITIES, "x", "g", "x_0", "x_1", "g_1")

    def name(self, heading: str) -> str:
        return "" if heading.strip() in ("-", "_") else column_name(heading)

    def check(self, names: list[str]) -> None:
        check_names(names)

    def spread(self, names: list[str], width: int) -> list[str]:
        """x, g and d share equally the cells that the other headings leave."""
        vectors = [name for name in names if name in ("x", "g", "d")]
        if not vectors or width <= len(names):
            return names
        n, left = divmod(width - len(names) + len(vectors), len(vectors))
        if left:
            raise ValueError(
                f"its rows have {width} cells, and {' and '.join(vectors)} cannot share equally "
                f"the {n * len(vectors) + left} that the other columns leave"
            )
        return [
            part for name in names for part in ([f"{name}_{i + 1}" for i in range(n)] if name in vectors else [name])
        ]

    def completed(self, cells: list[str], names: list[str], is_last: bool) -> list[str] | None:
        """A row may leave out only what it does not have: the step at the start, and the direction at the end."""
        is_start = cells[:1] == ["0"]
        absences = [("", "beta", "theta")] * (is_last or is_start) + [("", "alpha", "beta", "theta")] * is_start
        for absent in absences:
            if all(cells) and len(cells) == sum(name not in absent for name in names):
                given = iter(cells)
                return ["" if name in absent else next(given) for name in names]
        return None


def read_text(text: str, headings: Sequence[str] | None) -> Cells:
    lines = delimited.lines_with_content(text)
    _refuse_newer_version(lines)
    _refuse_labelled_rows(lines)
    _refuse_column_blocks(lines)
    try:
        table = delimited.read_delimited(lines, TraceLayout(), headings)
    except delimited.NoHeaderError as error:
        joined = next(filter(None, (run_together(line) for _, line in lines[: delimited.MOST_TITLE_LINES])), None)
        if joined is None:
            raise ValueError(f"{error}; add one, or name them in order, as in --columns k,f,x,g") from None
        table = delimited.read_delimited(lines, TraceLayout(), joined)
    except ValueError as error:
        raise ValueError(f"{error} (--columns stands for the header)" if headings else error) from None
    cells = cells_of_rows(table.names, table.rows, [f"line {number}" for number in table.line_numbers])
    cells.skipped_lines = table.skipped_lines
    return cells


def _refuse_newer_version(lines: list[Line]) -> None:
    """Before any other complaint, since a later format may have other columns."""
    if len(lines) > 1 and "format_version" in lines[0][1]:
        first_row = dict(zip(*(delimited.split(line, ",") for _, line in lines[:2]), strict=False))
        if first_row.get("format_version", "").isdigit():
            check_version(first_row["format_version"])


def _refuse_labelled_rows(lines: list[Line]) -> None:
    labels = {number: len(_LABELLED.findall(line[:1000])) for number, line in lines if "=" in line}
    if 2 * sum(count > 1 for count in labels.values()) > len(lines) > 2:
        first = next(number for number, count in labels.items() if count)
        raise ValueError(f"line {first}: rows of name=value are not read; print the names once, as a header")


def _refuse_column_blocks(lines: list[Line]) -> None:
    for number, line in lines[: delimited.MOST_TITLE_LINES]:
        if _COLUMN_BLOCK.fullmatch(line):
            raise ValueError(
                f"line {number}: the columns are wrapped into blocks, as Octave and MATLAB display a wide matrix; "
                "write each row on one line, as with dlmwrite(file, A, 'precision', 17), and name them with --columns"
            )
