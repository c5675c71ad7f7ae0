"""The verdict on each printed cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cgfort._papers.paper import Erratum, Paper, PrintedCell
from cgfort._papers.runs import NUDGES, Outcome, Run, Runner, run_of
from cgfort._solving.result import Status

VERDICTS = ("exact", "explained", "impossible", "differs")

# Small counts agree by chance, so each kind of explanation needs support from other cells.
_LEAST_CELLS_FOR_ANOTHER_RUN = 3
_LEAST_EXACT_SHARE_FOR_MISPRINT = 0.9


class Cell(NamedTuple):
    """A printed cell beside our run. A count of None is a failure, which the papers print as F."""

    paper: str
    table: str
    problem: str
    n: int
    method: str
    published_noi: int | None
    published_nof: int | None
    noi: int | None
    nof: int | None
    verdict: str
    reason: str
    noi_ratio: float | None  # Ours over the printed count
    nof_ratio: float | None
    rounding_sensitive: bool


def judge_cells(paper: Paper, runner: Runner) -> list[Cell]:
    runs = {cell: run_of(paper, cell.case, cell.method) for cell in paper.cells}
    nudged = {cell: [run._replace(nudge=nudge) for nudge in NUDGES] for cell, run in runs.items()}
    runner.prepare((run for cell in runs for run in (runs[cell], *nudged[cell])), f"{paper.name}: cells")
    outcomes = {cell: runner[run] for cell, run in runs.items()}
    inexact = [cell for cell in paper.cells if not _matches(cell, outcomes[cell])]
    explanations = dict(_misprints(paper, inexact, outcomes)) | dict(_other_runs(paper, inexact, runner))

    cells = []
    for cell, outcome in outcomes.items():
        if _matches(cell, outcome):
            verdict, reason = "exact", _fit_behind(paper, cell) or _failure(outcome)
        elif cell in explanations:
            verdict, reason = "explained", explanations[cell]
        elif reason := _impossibility(paper, cell):
            verdict = "impossible"
        else:
            verdict, reason = "differs", _difference(cell, outcome)
        printed = (cell.table, cell.problem, cell.n, cell.method, cell.noi, cell.nof)
        ratios = (_ratio(outcome.noi, cell.noi), _ratio(outcome.nof, cell.nof))
        sensitive = any(runner[run].counts != outcome.counts for run in nudged[cell])
        cells.append(Cell(paper.name, *printed, *outcome.counts, verdict, reason, *ratios, sensitive))
    return cells


def _matches(cell: PrintedCell, outcome: Outcome) -> bool:
    return (cell.noi, cell.nof) == outcome.counts


def _misprints(
    paper: Paper, inexact: list[PrintedCell], outcomes: dict[PrintedCell, Outcome]
) -> Iterator[tuple[PrintedCell, str]]:
    """One wrong digit is a misprint only in a column that otherwise reproduces, and alone on its problem."""
    sizes = Counter(cell.method for cell in paper.cells)
    column_misses = Counter(cell.method for cell in inexact)
    row_misses = Counter((cell.method, cell.problem) for cell in inexact)
    for cell in inexact:
        exact_share = (sizes[cell.method] - column_misses[cell.method]) / sizes[cell.method]
        isolated = exact_share >= _LEAST_EXACT_SHARE_FOR_MISPRINT and row_misses[cell.method, cell.problem] == 1
        ours = outcomes[cell]
        if isolated and one_digit_apart((cell.noi, cell.nof), ours.counts):
            printed, computed = (cell.noi, ours.noi) if cell.noi != ours.noi else (cell.nof, ours.nof)
            yield cell, f"one-digit misprint: {printed} for {computed}"


def one_digit_apart(printed: tuple[int | None, ...], computed: tuple[int | None, ...]) -> bool:
    if None in (*printed, *computed) or [len(str(count)) for count in printed] != [len(str(c)) for c in computed]:
        return False
    return sum(left != right for left, right in zip(str(printed), str(computed), strict=True)) == 1


def _other_runs(paper: Paper, inexact: list[PrintedCell], runner: Runner) -> Iterator[tuple[PrintedCell, str]]:
    """The cells that the paper's errata account for. Errata that name the same other run support each other."""
    confirmed: list[tuple[PrintedCell, Erratum]] = []
    for erratum in paper.errata:
        for cell in inexact:
            # Any two failures look alike, so an F shows nothing about which run it came from.
            applies = cell.method == erratum.method and erratum.problem in (None, cell.problem) and cell.noi is not None
            if applies and _matches(cell, runner[_other_run(paper, cell, erratum)]):
                confirmed.append((cell, erratum))
    support = Counter(run for _, run in {(cell, erratum.run) for cell, erratum in confirmed})
    for cell, erratum in confirmed:
        if support[erratum.run] >= _LEAST_CELLS_FOR_ANOTHER_RUN:
            run = _other_run(paper, cell, erratum)
            start = f" from x0 = {pattern_text(run.x0)}" if run.x0 else ""
            problem = "this problem" if run.problem == cell.problem else run.problem
            yield cell, f"the counts of {run.method} on {problem}{start}"


def _other_run(paper: Paper, cell: PrintedCell, erratum: Erratum) -> Run:
    other = erratum.run
    run = run_of(paper, cell.case._replace(problem=other.problem or cell.problem), other.method or cell.method)
    return run if other.x0 is None else run._replace(x0=tuple(other.x0))


def pattern_text(x0: Sequence[float]) -> str:
    return "(" + "".join(f"{value:g}, " for value in x0) + "...)"


def _impossibility(paper: Paper, cell: PrintedCell) -> str:
    if cell.noi is None or cell.nof is None:
        return ""
    if cell.nof < cell.noi + 1:
        return "NOF < NOI + 1: the start and every iteration each take an evaluation"
    if paper.protocol.get("line_search") == "davidon" and cell.nof < 2 * cell.noi + 1:
        return "NOF < 2 NOI + 1: the start takes one evaluation, and every Davidon search at least two"
    return ""


def _fit_behind(paper: Paper, cell: PrintedCell) -> str:
    parameters = paper.parameters.get(cell.method, {})
    fitted = [name for name, parameter in parameters.items() if parameter.fitted_to == cell.problem]
    return f"with {' and '.join(fitted)} fitted to this problem" if fitted else ""


def _failure(outcome: Outcome) -> str:
    if outcome.status is Status.CONVERGED:
        return ""
    causes = {Status.LINE_SEARCH: "a line search finds no step", Status.MAXITER: "it reaches maxiter"}
    return f"our run fails: {causes.get(outcome.status, outcome.status.name)}"


def _difference(cell: PrintedCell, outcome: Outcome) -> str:
    if cell.noi is None:
        return "our run converges"
    ratios = {"NOI": _ratio(outcome.noi, cell.noi), "NOF": _ratio(outcome.nof, cell.nof)}
    known = [f"{name} {ratio:.2f}" for name, ratio in ratios.items() if ratio is not None]
    return _failure(outcome) or f"ours / printed: {', '.join(known)}"


def _ratio(ours: int | None, printed: int | None) -> float | None:
    return round(ours / printed, 4) if ours is not None and printed else None
