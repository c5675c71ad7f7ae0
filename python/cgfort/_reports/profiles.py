"""Performance profiles: Dolan and Moré, Mathematical Programming 91 (2002) 201-213."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._inputs.extras import import_extra
from cgfort._reports.figures import line_style, new_figure, plain_label, save_figure

Costs = Mapping[str, Sequence[float]]

MEASURE_NAMES = {"noi": "iterations (NOI)", "nof": "evaluations (NOF)", "time": "processor time"}


class Profile(NamedTuple):
    """A step function: from tau[i] on, the solver is within that factor of the best on share[i] of the problems."""

    tau: Vector  # Increasing, from 1
    share: Vector


def performance_profiles(costs: Costs) -> dict[str, Profile]:
    """Each solver's profile, from its cost on each problem. A failure costs inf (or NaN).

    A problem that nobody solved stays in the denominator. A zero cost has no ratio, so it counts as half the
    least positive cost: zeros tie with each other and beat everything else.
    """
    lengths = {len(row) for row in costs.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise ValueError("a profile needs at least one problem, and each solver's cost on every problem")
    table = np.array(list(costs.values()), dtype=float)
    if (table < 0).any():
        raise ValueError("a profile's costs must not be negative")
    solved = np.isfinite(table)
    positive = table[solved & (table > 0)]
    table[table == 0] = positive.min() / 2 if positive.size else 1.0
    best = table.min(axis=0, where=solved, initial=math.inf)
    profiles = {}
    for name, row, wins in zip(costs, table, solved, strict=True):
        ratios = np.sort(row[wins] / best[wins])
        tau = np.union1d([1.0], ratios)
        profiles[name] = Profile(tau, np.searchsorted(ratios, tau, side="right") / row.size)
    return profiles


def draw_profiles(axes: Any, costs: Costs, title: str = "") -> None:
    """Draws the solvers' profiles on matplotlib axes, as one panel of a figure."""
    profiles = performance_profiles(costs)
    # Going past the last step shows the share that each solver solves at all.
    end = max(1.1, *(float(profile.tau[-1]) for profile in profiles.values())) ** 1.08
    for index, (name, (tau, share)) in enumerate(profiles.items()):
        points = np.union1d(tau, np.geomspace(1, end, 200))  # Markers can sit only on points.
        heights = share[np.searchsorted(tau, points, side="right") - 1]
        axes.plot(points, heights, drawstyle="steps-post", label=plain_label(name), **line_style(index))
    ticker = import_extra("matplotlib.ticker", "plot")
    axes.set_xscale("log", base=2)
    if end < 4:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set(xlim=(1, end), ylim=(-0.02, 1.02), title=plain_label(title))
    axes.set(xlabel=r"$\tau$, a factor of the best cost", ylabel=r"share of problems solved within $\tau$")
    axes.grid(color="0.9")
    axes.legend(loc="lower right", handlelength=3.5, ncols=math.ceil(len(profiles) / 11))


def plot_profiles(costs: Costs, path: str | os.PathLike[str] | None = None, title: str = "") -> Any:
    """A figure of the solvers' profiles, also saved if there is a path."""
    figure = new_figure()
    draw_profiles(figure.subplots(), costs, title)
    if path is not None:
        save_figure(figure, path)
    return figure
