"""A study's tables."""

import collections
from collections.abc import Iterator, Sequence
from typing import Any

from cgfort._reports.mathematics import joined
from cgfort._reports.table import FAILED, Cell, Marked, Rounded, Table, Value
from cgfort._solving.catalogue import METHODS
from cgfort._studies.grid import Entry, Grid, Row
from cgfort._studies.records import ERROR, Printed, Record, Skipped

MEASURES = {"noi": "NOI", "nof": "NOF", "time": "ms"}  # The costs
HEADINGS = MEASURES | {"fun": "f"}
COLUMNS = ["problem", "n", "method", "status", *MEASURES, "fun", "not_finite", "error"]

_COUNTS = ("noi", "nof")  # All that is taken from a paper
_FAILURE = "F"
_MOST_START_NOTES = 3

_Column = tuple[str, Sequence[Entry], Sequence[str]]  # A label, its entries and their measures


def flat_table(runs: Sequence[Record], left_out: Sequence[str]) -> Table:
    def cell(run: Record, name: str) -> Any:
        return _FAILURE if name in MEASURES and not run.success else getattr(run, name)

    columns = [name for name in COLUMNS if name not in left_out]
    return Table(columns, [[cell(run, name) for name in columns] for run in runs])


def default_caption(options: dict[str, Any]) -> str:
    ordered = sorted(options.items(), key=lambda option: (option[0] != "protocol", option[0]))
    return "Comparison: " + (", ".join(f"{name}={_setting(value)}" for name, value in ordered) or "default options")


def _setting(value: Any) -> str:
    text = str(dict(sorted(value.items())) if isinstance(value, dict) else value)
    return text if len(text) <= 40 else text[:37] + "..."


def comparison_table(grid: Grid, measures: Sequence[str], mark: str | None) -> Table:
    """`mark` is the kind of mark for each row's least costs, if any."""
    columns: list[_Column] = [(label, runs, measures) for label, runs in grid.ours.items()]
    if counts := [measure for measure in measures if measure in _COUNTS]:
        columns += [(label, cells, counts) for label, cells in grid.printed.items()]
    has_starts = _needs_start_column(grid.rows)
    keys = ["problem", "n", "start"][: 2 + has_starts]
    rows: list[list[Cell]] = []
    for index, row in enumerate(grid.rows):
        solved = [run for runs in grid.ours.values() if (run := runs[index]) and run.success]
        least = {name: min(_rank(run, name) for run in solved) for name in MEASURES} if solved else {}
        marks = (mark, least) if mark and len(grid.ours) > 1 else None
        cells = (_cell(entries[index], name, marks) for _, entries, names in columns for name in names)
        rows.append([*(row.problem, row.n, row.start or "standard")[: len(keys)], *cells])
    footer, remarks = _totals(grid, columns, len(keys))
    return Table(
        [*keys, *(HEADINGS[name] for *_, names in columns for name in names)],
        rows,
        notes=[*remarks, *_failure_notes(grid), *([] if has_starts else _start_notes(grid.rows))],
        groups=[""] * len(keys) + [label for label, _, names in columns for _ in names],
        footer=footer,
        keys=len(keys),
    )


def _needs_start_column(rows: list[Row]) -> bool:
    """A note serves where a few problems have one other start each."""
    moved = {row.problem for row in rows if row.start}
    return len({row[:2] for row in rows}) < len(rows) or len(moved) > _MOST_START_NOTES


def _start_notes(rows: list[Row]) -> Iterator[str]:
    sizes: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        if row.start:
            sizes.setdefault(row.problem, {}).setdefault(row.start, []).append(str(row.n))
    for problem, starts in sizes.items():
        places = (f"from {start} at n = {', '.join(its_sizes)}" for start, its_sizes in starts.items())
        yield joined(problem, " starts ", "; ".join(places), ".")


def _rank(run: Record, measure: str) -> float:
    """Times that are shown alike are equally good."""
    cost: float = getattr(run, measure)
    return float(f"{1000 * cost:.2f}") if measure == "time" else cost


def _cell(entry: Entry, measure: str, marks: tuple[str, dict[str, float]] | None) -> Cell:
    if entry is None:
        return None
    if not entry.success:
        return Marked(_FAILURE, FAILED, "" if isinstance(entry, Printed) else entry.error or entry.status)
    value = _shown(measure, getattr(entry, measure))
    if marks and isinstance(entry, Record) and measure in MEASURES and _rank(entry, measure) == marks[1][measure]:
        return Marked(value, marks[0])
    return value


def _shown(measure: str, value: float | None) -> Value:
    if value is None or measure in _COUNTS:
        return value
    return Rounded(1000 * value, ".2f") if measure == "time" else Rounded(value, ".3g")


def _solves(entry: Entry) -> bool:
    return entry is not None and entry.success


def _totals(grid: Grid, columns: list[_Column], keys: int) -> tuple[list[list[Cell]], list[str]]:
    gap: list[Cell] = [None] * (keys - 1)
    failures: list[Cell] = ["failures", *gap]
    for _, entries, names in columns:
        failures += [sum(entry is not None and not entry.success for entry in entries), *[None] * (len(names) - 1)]
    if not any(name in MEASURES for name in columns[0][2]):
        return [failures], []
    # A method that solves nothing is left out, or it would leave the others with no case in common.
    rivals = {label: runs for label, runs in grid.ours.items() if any(map(_solves, runs))}
    common = [index for index, runs in enumerate(zip(*rivals.values(), strict=True)) if all(map(_solves, runs))]
    if not common:
        return [failures], ["There are no totals, since no case is solved by every method."]

    def total(entries: Sequence[Entry], measure: str) -> float | None:
        if measure not in MEASURES or not all(_solves(entries[index]) for index in common):
            return None
        return sum(getattr(entries[index], measure) for index in common)

    baseline = next(iter(rivals))
    totals: list[Cell] = ["total", *gap]
    shares: list[Cell] = [joined("% of ", baseline), *gap]
    for _, entries, names in columns:
        for name in names:
            part, whole = total(entries, name), total(rivals[baseline], name)
            totals.append(_shown(name, part))
            shares.append(None if part is None or not whole else Rounded(100 * part / whole, ".1f"))
    who = "every method" if len(rivals) == len(grid.ours) else "every method with a total"
    remarks = [f"Totals are over the {len(common)} of {len(grid.rows)} cases that {who} solves."]
    if any(total(entries, names[0]) is None for _, entries, names in columns[len(grid.ours) :]):
        remarks.append("A printed column has no total if it lacks a count for one of those cases.")
    return [totals, shares, failures], remarks


def _failure_notes(grid: Grid) -> Iterator[str]:
    for method, runs in grid.ours.items():
        failed = [run for run in runs if run is not None and not run.success]
        if statuses := collections.Counter(run.status for run in failed):
            yield joined("F for ", method, ": ", ", ".join(f"{count} {name}" for name, count in statuses.items()), ".")
        if restarts := sum(run.not_finite for run in runs if run is not None):
            yield joined(method, f" gave NaN or inf {restarts} times, and each time the direction was -g instead.")
        if first := next((run for run in failed if run.status == ERROR), None):
            place = f", on {first.problem} with n = {first.n}: "
            yield joined("The first error of ", method, place, str(first.error)[:500])
    if missing := sum(runs.count(None) for runs in grid.ours.values()):
        yield f"The study was interrupted: {missing} runs were not made, and their cells are empty."


def timing_notes(methods: dict[str, dict[str, Any]]) -> list[str]:
    is_built_in = [str(settings.get("method", "auto")).lower() in METHODS for settings in methods.values()]
    if all(is_built_in) or not any(is_built_in):
        return []
    return ["The times of a rule in Python include calling it, which the built-in methods are spared."]


def skipped_notes(skipped: Sequence[Skipped]) -> Iterator[str]:
    """One note for each size and reason."""
    names: dict[tuple[int, str], list[str]] = {}
    for problem, n, reason in skipped:
        names.setdefault((n, reason.replace(f" for {problem} ", " ")), []).append(problem)
    for (n, reason), problems in names.items():
        yield f"Skipped at n = {n}: {', '.join(problems)} ({reason})."
