"""A paper's Dolan-More profiles: from its printed cells, where it has them, beside those from our runs."""

import math
from collections.abc import Iterable
from pathlib import Path

from cgfort._papers.paper import Figure, Paper
from cgfort._papers.runs import Runner, run_of
from cgfort._reports import MEASURE_NAMES, draw_profiles, new_figure, plain_label, save_figure

_PANEL_INCHES = (4.8, 3.8)


def save_profiles(paper: Paper, figure: Figure, runner: Runner, folder: Path) -> Path:
    cases = paper.cases_of(figure.n)
    runs = {method: [run_of(paper, case, method) for case in cases] for method in paper.methods}
    side_by_side = (run for row in zip(*runs.values(), strict=True) for run in row)  # So that times are comparable
    runner.prepare(side_by_side, f"{paper.name}: profiles")
    printed = {method: _costs(paper.printed(method, figure.measure, cases)) for method in paper.methods}
    ours = {method: _costs(getattr(runner[run], figure.measure) for run in runs[method]) for method in runs}
    has_printed = any(cost < math.inf for column in printed.values() for cost in column)
    panels = {"from the printed table": printed, "from our runs": ours} if has_printed else {"from our runs": ours}

    width, height = _PANEL_INCHES
    picture = new_figure(width * max(len(panels), 1.3), height)
    for axes, (title, costs) in zip(picture.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        draw_profiles(axes, costs, title)
    size = "" if figure.n is None else f", n = {figure.n}"
    subject = f"{MEASURE_NAMES[figure.measure]}{size}, {len(cases)} cases"
    picture.suptitle(plain_label(f"{paper.name}, figure {figure.number}: {subject}"))
    path = folder / f"{paper.name}_figure_{figure.number}_{figure.measure}.png"
    save_figure(picture, path)
    return path


def _costs(values: Iterable[float | None]) -> list[float]:
    return [math.inf if value is None else value for value in values]
