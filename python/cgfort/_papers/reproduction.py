"""`reproduce`, and what it returns."""

import dataclasses
import functools
import json
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from cgfort import _reports
from cgfort._inputs.checks import canonical_name
from cgfort._papers import layout
from cgfort._papers.claims import Claim, check_claims, sweep_claims
from cgfort._papers.figures import save_profiles
from cgfort._papers.paper import Paper
from cgfort._papers.reading import load_paper
from cgfort._papers.runs import Runner
from cgfort._papers.totals import Total, check_totals
from cgfort._papers.verdicts import Cell, judge_cells
from cgfort._solving import protocols

FORMATS = (*_reports.FORMATS, "json")
_NOTE_WIDTH = 110


def reproduce(paper: str | None = None) -> "Reproduction":
    """Run a paper's experiments, and judge each printed cell, total and claim; with no paper, all of them.

    >>> cell = reproduce("murad2025").cells[0]
    >>> cell.problem, cell.method, cell.published_nof, cell.nof, cell.verdict
    ('wolfe', 'hs', 24, 24, 'exact')

    `paper` is an id, such as "murad2025"; `cgfort list protocols` shows them. Print the result for the whole
    report. Its `cells`, `totals`, `claims` and `sweeps` are lists of named tuples, each computed on first use;
    `table(format)` renders them, and `plot(folder)` draws the paper's performance profiles.
    """
    return Reproduction([load_paper(name) for name in (protocols.paper_names() if paper is None else [paper])])


class Reproduction:
    """What papers print beside what we compute. Each list has rows that `pandas.DataFrame` takes as they are."""

    def __init__(self, papers: Sequence[Paper]) -> None:
        self._papers = sorted(papers, key=lambda paper: -len(paper.cells))  # The most evidence first
        self._runner = Runner()

    @functools.cached_property
    def cells(self) -> list[Cell]:
        """Each printed cell with our counts and a verdict: exact, explained, impossible or differs."""
        return [cell for paper in self._papers for cell in judge_cells(paper, self._runner)]

    @functools.cached_property
    def totals(self) -> list[Total]:
        """Each printed total against the sum of its column."""
        return [total for paper in self._papers for total in check_totals(paper)]

    @functools.cached_property
    def claims(self) -> list[Claim]:
        """Each saving that a paper claims beside ours, and whether it holds."""
        return [claim for paper in self._papers for claim in check_claims(paper, self._runner)]

    @functools.cached_property
    def sweeps(self) -> list[Claim]:
        """The claims again, across the range of each of the method's parameters."""
        return [claim for paper in self._papers for claim in sweep_claims(paper, self._runner)]

    def table(self, format: str = "text") -> str:
        """The report as "text", "markdown", "latex" or "json"; or the cells alone as "csv"."""
        format = canonical_name("format", format, FORMATS)
        if format == "csv":
            return layout.flat_cell_table(self.cells).render(format)
        if format == "json":
            return self._json()
        tables = self._tables(paged=format == "latex")
        if format == "text":
            return "\n\n".join(_with_wrapped_notes(table).render() for table in tables)
        return "\n".join(table.render(format) for table in tables)

    def plot(self, folder: str | os.PathLike[str] = ".") -> list[Path]:
        """Save the papers' Dolan-More profiles as PNG files in `folder`, and return their paths. Needs matplotlib."""
        figures = [(paper, figure) for paper in self._papers for figure in paper.figures]
        if figures:
            _reports.figure_format("profile.png")  # Without matplotlib, fail before any work.
            if Path(folder).is_file():
                raise NotADirectoryError(f"the plots need a folder, but {os.fspath(folder)!r} is a file")
            Path(folder).mkdir(parents=True, exist_ok=True)
        return [save_profiles(paper, figure, self._runner, Path(folder)) for paper, figure in figures]

    def __str__(self) -> str:
        return self.table().rstrip("\n")

    def __repr__(self) -> str:
        return f"<Reproduction of {', '.join(paper.name for paper in self._papers)}; print it for the report>"

    def _tables(self, paged: bool) -> Iterator[_reports.Table]:
        for paper in self._papers:
            cells = layout.of_paper(paper, self.cells)
            yield layout.settings_table(paper)
            yield from layout.cell_tables(cells, paged)
            if totals := layout.of_paper(paper, self.totals):
                yield layout.totals_table(totals)
            yield from layout.sweep_tables(layout.of_paper(paper, self.sweeps))
            yield from layout.claim_tables(layout.of_paper(paper, self.claims))
            if cells:
                yield layout.verdict_table(cells)
        if len(self._papers) > 1:
            yield layout.summary_table(self._papers, self.cells, self.claims)

    def _json(self) -> str:
        citations = [{"paper": paper.name, "citation": paper.citation} for paper in self._papers]
        names = ("cells", "totals", "claims", "sweeps")
        rows = {name: [row._asdict() for row in getattr(self, name)] for name in names}
        return json.dumps({"papers": citations, **rows}, indent=1, allow_nan=False) + "\n"


def _with_wrapped_notes(table: _reports.Table) -> _reports.Table:
    lines = [line for note in table.notes for line in textwrap.wrap(note, _NOTE_WIDTH, subsequent_indent="  ")]
    return dataclasses.replace(table, notes=lines)
