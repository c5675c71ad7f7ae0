"""A study's profiles and convergence plots."""

import math
import os
from typing import Any

from cgfort._inputs.checks import canonical_name
from cgfort._reports import MEASURE_NAMES, line_style, new_figure, plain_label, plot_profiles
from cgfort._studies.layout import Grid
from cgfort._studies.records import Record

_MOST_PANELS, _MOST_COLUMNS = 24, 4
_PANEL_INCHES = (3.2, 2.6)


def profile(grid: Grid, measure: str, path: str | os.PathLike[str] | None) -> Any:
    made = [runs for runs in grid.values() if None not in runs.values()]
    if not made:
        raise ValueError("this study was interrupted before any case had been run by every method")
    costs = {method: [_cost(runs[method], measure) for runs in made] for method in made[0]}
    return plot_profiles(costs, path, title=f"{MEASURE_NAMES[measure]}, {len(made)} cases")


def _cost(run: Record | None, measure: str) -> float:
    return math.inf if run is None or not run.success else getattr(run, measure)


def convergence(grid: Grid, problem: str | None, n: int | None) -> Any:
    name = problem and canonical_name("problem", problem, dict.fromkeys(case[0] for case in grid))
    cases = [case for case in grid if name in (None, case[0]) and n in (None, case[1])]
    if not cases:
        sizes = sorted({size for case_name, size in grid if name in (None, case_name)})
        raise ValueError(f"this study has no run with n = {n}; choose from {', '.join(map(str, sizes))}")
    if not any(run and run.history for case in cases for run in grid[case].values()):
        raise ValueError("these runs have no history to draw: they raised, or were made with history=False")

    shown = cases[:_MOST_PANELS]
    columns = min(len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(6.4, _PANEL_INCHES[0] * columns), max(4.2, _PANEL_INCHES[1] * rows))
    for position, case in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, columns, position, yscale="log", title=plain_label(f"{case[0]}, n = {case[1]}"))
        for index, (method, run) in enumerate(grid[case].items()):
            points = [point for point in (run.history if run else ()) if point[1] > 0]
            evaluations, norms = zip(*points, strict=True) if points else ((), ())
            axes.plot(evaluations, norms, label=plain_label(method), **line_style(index))
        axes.grid(color="0.9")
    figure.supxlabel("evaluations")
    figure.supylabel("the gradient's 2-norm")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=_MOST_COLUMNS,
        title=f"the first {len(shown)} of {len(cases)} cases" if len(shown) < len(cases) else None,
    )
    return figure
