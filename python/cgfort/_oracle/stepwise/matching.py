"""Which of the built-in methods a path follows."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cgfort._oracle.steps import RULES, formula_of
from cgfort._oracle.stepwise.following import NEITHER, RESTART, RULE, UNJUDGED, Turn, follow
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.stepwise.rules import FormulaPredictor, Predictor
from cgfort._oracle.verdict import counted

_FEWEST_CONFIRMED = 3
_PLENTY_JUDGED, _SHARE_JUDGED = 10, 0.2  # Either will do.
_SURVEYED = 60  # The turns by which methods that do not fit are ranked


class Match(NamedTuple):
    method: str
    turns: list[Turn]
    variant: str = ""  # How it differs from the built-in one, in words

    @property
    def label(self) -> str:
        return f"{self.method} (with {self.variant})" if self.variant else self.method

    @property
    def extra_restarts(self) -> int:
        return sum(not turn.is_steepest for turn in of_kind(self.turns, RESTART))


def of_kind(turns: Iterable[Turn], kind: str) -> list[Turn]:
    return [turn for turn in turns if turn.kind == kind]


def is_enough(turns: list[Turn]) -> bool:
    judged = len(turns) - len(of_kind(turns, UNJUDGED))
    return len(of_kind(turns, RULE)) >= _FEWEST_CONFIRMED and judged >= min(_PLENTY_JUDGED, _SHARE_JUDGED * len(turns))


def built_in(method: str) -> Predictor:
    return FormulaPredictor(formula_of(method, {}))


def fitting_turns(path: Path, predictor: Predictor) -> tuple[list[Turn], Turn | None]:
    """The turns before the first that does not fit, and that one."""
    turns: list[Turn] = []
    for turn in follow(path, predictor):
        if turn.kind == NEITHER:
            return turns, turn
        turns.append(turn)
    return turns, None


def matches_of(path: Path, known: Match | None = None) -> tuple[list[Match], dict[str, Turn]]:
    """The methods that fit, those that need fewer restarts first; and for the others, the first misfit."""
    matches, misfits = [known] if known else [], {}
    for method in RULES:
        if not known or method != known.method:
            turns, misfit = fitting_turns(path, built_in(method))
            if misfit:
                misfits[method] = misfit
            elif is_enough(turns):
                matches.append(Match(method, turns))
    return sorted(matches, key=lambda match: (match.extra_restarts, RULES.index(match.method))), misfits


def survey(path: Path) -> dict[str, list[Turn]]:
    """Every method's first turns, whether they fit or not; the method that fits the most comes first."""
    turns = {method: list(itertools.islice(follow(path, built_in(method)), _SURVEYED)) for method in RULES}
    return dict(sorted(turns.items(), key=lambda entry: -len(of_kind(entry[1], RULE))))


def sentences(matches: list[Match], is_nearly_exact: bool) -> Iterator[str]:
    best = [match for match in matches if match.extra_restarts == matches[0].extra_restarts]
    if len(best) > 1:
        why = "nearly exact searches make these rules coincide" if is_nearly_exact else "they coincide on these steps"
        yield f"Matches {listed(best)}. The trace cannot separate them: {why}."
    elif best:
        yield f"Matches {best[0].label}."
    for count, group in itertools.groupby(matches[len(best) :], key=lambda match: match.extra_restarts):
        yield f"It also matches {listed(group)}, with {counted(count - best[0].extra_restarts, 'more restart')}."


def listed(matches: Iterable[Match]) -> str:
    *first, last = (match.label for match in matches)
    return f"{', '.join(first)} and {last}" if first else last
