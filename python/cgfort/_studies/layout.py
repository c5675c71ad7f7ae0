"""A study's tables."""

import collections
from collections.abc import Iterator, Sequence
from typing import Any

from cgfort._reports import ROWS_ON_A_PAGE, Cell, Rounded, Table
from cgfort._studies.records import ERROR, Case, Record

Grid = dict[Case, dict[str, Record | None]]  # None is a run that was not made.

MEASURES = {"noi": "NOI", "nof": "NOF", "time": "ms"}
COLUMNS = ["problem", "n", "method", "status", *MEASURES, "fun", "not_finite", "error"]


def flat_table(runs: Sequence[Record]) -> Table:
    def cell(run: Record, name: str) -> Any:
        return "F" if name in MEASURES and not run.success else getattr(run, name)

    return Table(COLUMNS, [[cell(run, name) for name in COLUMNS] for run in runs])


def paper_tables(grid: Grid, options: dict[str, Any], paged: bool) -> Iterator[Table]:
    """One table; or one a page, with the totals on the last."""
    methods = list(next(iter(grid.values())))
    header = ["problem", "n", *(name for _ in methods for name in MEASURES.values())]
    groups = ["", "", *(method for method in methods for _ in MEASURES)]
    title = ", ".join(f"{name}={value}" for name, value in options.items()) or "default options"
    rows: list[list[Cell]] = [
        [*case, *(cell for run in runs.values() for cell in _cells(run))] for case, runs in grid.items()
    ]
    while paged and len(rows) > ROWS_ON_A_PAGE:
        yield Table(header, rows[:ROWS_ON_A_PAGE], f"Comparison: {title}", groups=groups)
        rows = rows[ROWS_ON_A_PAGE:]
    columns = {method: [runs[method] for runs in grid.values()] for method in methods}
    footer, remark = _totals(columns)
    yield Table(header, rows, f"Comparison: {title}", [remark, *_failure_notes(columns)], groups, footer)


def _cells(run: Record | None) -> list[Cell]:
    if run is None or not run.success:
        return [None if run is None else "F"] * len(MEASURES)
    return [_shown(measure, getattr(run, measure)) for measure in MEASURES]


def _shown(measure: str, cost: float) -> Cell:
    return Rounded(1000 * cost, ".2f") if measure == "time" else cost


def _solves(run: Record | None) -> bool:
    return run is not None and run.success


def _totals(columns: dict[str, list[Record | None]]) -> tuple[list[list[Cell]], str]:
    # A method that solves nothing is left out, or it would leave the others with no case in common.
    rivals = {method: runs for method, runs in columns.items() if any(map(_solves, runs))}
    common = [runs for runs in zip(*rivals.values(), strict=True) if all(map(_solves, runs))]
    failures: list[Cell] = ["failures", None]
    for runs in columns.values():
        failures += [sum(run is not None and not run.success for run in runs), None, None]
    if not common:
        return [failures], "There are no totals, since no case is solved by every method."

    sums = {
        (method, measure): sum(getattr(runs[position], measure) for runs in common)
        for position, method in enumerate(rivals)
        for measure in MEASURES
    }
    baseline = next(iter(rivals))
    totals: list[Cell] = ["total", None]
    shares: list[Cell] = [f"% of {baseline}", None]
    for method in columns:
        for measure in MEASURES:
            total, whole = sums.get((method, measure)), sums[baseline, measure]
            totals.append(None if total is None else _shown(measure, total))
            shares.append(None if total is None or not whole else Rounded(100 * total / whole, ".1f"))
    who = "every method" if len(rivals) == len(columns) else "every method with a total"
    remark = f"Totals are over the {len(common)} of {len(columns[baseline])} cases that {who} solves."
    return [totals, shares, failures], remark


def _failure_notes(columns: dict[str, list[Record | None]]) -> Iterator[str]:
    for method, runs in columns.items():
        failed = [run for run in runs if run is not None and not run.success]
        statuses = collections.Counter(run.status for run in failed)
        if statuses:
            yield f"F for {method}: " + ", ".join(f"{count} {status}" for status, count in statuses.items()) + "."
        if restarts := sum(run.not_finite for run in runs if run is not None):
            yield f"{method} gave NaN or inf {restarts} times, and each time the direction was -g instead."
        if first := next((run for run in failed if run.status == ERROR), None):
            yield f"The first error of {method}, on {first.problem} with n = {first.n}: {first.error}"
    if missing := sum(runs.count(None) for runs in columns.values()):
        yield f"The study was interrupted: {missing} runs were not made, and their cells are empty."
