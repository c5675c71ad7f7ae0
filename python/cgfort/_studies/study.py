"""What `compare` returns."""

import dataclasses
import os
from typing import Any

from cgfort._inputs.checks import canonical_name
from cgfort._inputs.extras import import_extra
from cgfort._reports import FORMATS, save_figure
from cgfort._studies import figures, layout, storage
from cgfort._studies.records import Case, Record

Path = str | os.PathLike[str]


@dataclasses.dataclass(frozen=True, repr=False)
class Study:
    """The outcome of `compare`. Print it for the table.

    runs: a named tuple for each run, with problem, n, method, status, success, noi, nof, time, fun, error, not_finite
        (how often your rule gave NaN or inf) and history. After a failure, noi, nof and time are None.
    methods, cases, options: what was asked for: each label's settings, each (problem, n), and the shared options.
    """

    methods: dict[str, dict[str, Any]]
    cases: list[Case]
    options: dict[str, Any]
    runs: list[Record]

    @property
    def complete(self) -> bool:
        """False if Ctrl-C cut the study short."""
        return len(self.runs) == len(self.methods) * len(self.cases)

    def table(self, format: str = "text") -> str:
        """NOI, NOF and time with totals and percentages, as "text", "markdown" or "latex"; or a row a run, as "csv"."""
        format = canonical_name("format", format, FORMATS)
        if format == "csv":
            return layout.flat_table(self.runs).render(format)
        tables = layout.paper_tables(self._grid(), self.options, paged=format == "latex")
        return "\n".join(table.render(format) for table in tables)

    def to_pandas(self) -> Any:
        """A data frame with a row for each run. A failure's costs are missing values."""
        rows = [[getattr(run, name) for name in layout.COLUMNS] for run in self.runs]
        frame = import_extra("pandas", "pandas").DataFrame(rows, columns=layout.COLUMNS)
        return frame.astype({"noi": "Int64", "nof": "Int64", "time": float, "fun": float})

    def plot_profile(self, path: Path | None = None, measure: str = "nof") -> Any:
        """The Dolan-More profile of "nof", "noi" or "time": a matplotlib figure, also saved if there is a path."""
        return figures.profile(self._grid(), canonical_name("measure", measure, layout.MEASURES), path)

    def plot_convergence(self, path: Path | None = None, problem: str | None = None, n: int | None = None) -> Any:
        """The gradient's norm against evaluations, with a panel for each case of this problem and size (24 at most)."""
        figure = figures.convergence(self._grid(), problem, n)
        if path is not None:
            save_figure(figure, path)
        return figure

    def save(self, path: Path) -> None:
        """Write the whole study as JSON. Your own rules are stored by name alone."""
        storage.write(path, self.methods, self.cases, self.options, self.runs)

    @classmethod
    def load(cls, path: Path) -> "Study":
        """Read a study that `save` wrote, in this release or an earlier one."""
        return cls(*storage.read(path))

    def __str__(self) -> str:
        return self.table().rstrip("\n")

    def __repr__(self) -> str:
        return f"<Study of {', '.join(self.methods)} on {len(self.cases)} cases; print it for the table>"

    def _grid(self) -> layout.Grid:
        found = {(run.problem, run.n, run.method): run for run in self.runs}
        return {case: {method: found.get((*case, method)) for method in self.methods} for case in self.cases}
