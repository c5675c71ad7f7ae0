"""A study's profiles and convergence plots."""

import math
from collections.abc import Sequence
from typing import Any

from cgfort._inputs.checks import canonical_name
from cgfort._reports.figures import figure_text, legend_below, line_style, new_figure
from cgfort._reports.mathematics import joined
from cgfort._reports.profiles import MEASURE_NAMES, profile_figure
from cgfort._studies.grid import Grid, Row
from cgfort._studies.records import Record

_MOST_PANELS, _MOST_COLUMNS = 24, 4
_PANEL_INCHES = (3.2, 2.6)
_TITLE_LETTERS = 30  # On a line above a panel


def finished_rows(grid: Grid) -> list[int]:
    return [index for index, runs in enumerate(zip(*grid.ours.values(), strict=True)) if None not in runs]


def profile(grid: Grid, measures: Sequence[str]) -> Any:
    if not (made := finished_rows(grid)):
        raise ValueError("this study was interrupted before any case had been run by every method")
    cases = f"{len(made)} case{'s' * (len(made) > 1)}"
    return profile_figure(
        {
            f"{MEASURE_NAMES[measure]}, {cases}": {
                method: [_cost(runs[index], measure) for index in made] for method, runs in grid.ours.items()
            }
            for measure in measures
        }
    )


def _cost(run: Record | None, measure: str) -> float:
    return math.inf if run is None or not run.success else getattr(run, measure)


def convergence(grid: Grid, problem: str | None, n: int | None) -> Any:
    cases = _chosen_rows(grid.rows, problem, n)
    if not any((run := runs[index]) and run.history for index in cases for runs in grid.ours.values()):
        raise ValueError("these runs have no history to draw: they raised, or were made with history=False")

    shown = cases[:_MOST_PANELS]
    columns = min(len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(6.4, _PANEL_INCHES[0] * columns), max(3.9, _PANEL_INCHES[1] * rows))
    first_panels: dict[str, Any] = {}  # One problem's sizes and starts are compared, so they share the scale of norms.
    for position, index in enumerate(shown, start=1):
        row = grid.rows[index]
        axes = figure.add_subplot(rows, columns, position, yscale="log", sharey=first_panels.get(row.problem))
        first_panels.setdefault(row.problem, axes)
        title = figure_text(joined(row.problem, f", n = {row.n}"), _TITLE_LETTERS)
        axes.set_title(title + (f"\n{figure_text(f'from {row.start}', _TITLE_LETTERS)}" if row.start else ""))
        for style, (method, runs) in enumerate(grid.ours.items()):
            history = run.history if (run := runs[index]) else ()
            points = [point for point in history if point[1] > 0]
            evaluations, norms = zip(*points, strict=True) if points else ((), ())
            axes.plot(evaluations, norms, label=figure_text(method), **line_style(style))
        axes.grid(color="0.9")
        if position > len(shown) - columns:
            axes.set_xlabel("evaluations")
    figure.supylabel("the gradient's 2-norm")
    legend_below(figure, f"the first {len(shown)} of {len(cases)} cases" if len(shown) < len(cases) else None)
    return figure


def _chosen_rows(rows: list[Row], problem: str | None, n: int | None) -> list[int]:
    names = [(row.problem.lower(), f"{row.problem} from {row.start}".lower()) for row in rows]
    is_whole_name = isinstance(problem, str) and any(problem.lower() == whole for _, whole in names)
    if problem and not is_whole_name:
        problem = canonical_name("problem", problem, dict.fromkeys(name for name, _ in names))
    named = [index for index, pair in enumerate(names) if not problem or problem.lower() in pair]
    if sized := [index for index in named if n in (None, rows[index].n)]:
        return sized
    sizes = sorted({rows[index].n for index in named})
    raise ValueError(f"this study has no run with n = {n}; choose from {', '.join(map(str, sizes))}")
