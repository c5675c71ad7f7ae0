"""Which test explains a code's restarts, and whether they are those that the caller names."""

import collections
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.stepwise.following import RESTART, RULE, UNJUDGED, Turn
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.trace import Mask
from cgfort._solving.step import PRODUCTS

_POWELL = 0.2
_OTHER_CONSTANTS = (0.1, 0.5, 0.9, 1.0, 0.8, 0.3, 0.25, 0.4, 0.15, 0.05, 0.01, 0.02, 0.6, 0.7, 2.0)
_DESCENT_CONSTANTS = (1e-3, 1e-2, 1e-4, 0.1, 0.2, 0.5, 0.8)
_FEWEST_FOR_A_GUESS = 2  # Restarts. Among so many constants and periods, one would explain any single restart.


class Test(NamedTuple):
    name: str
    words: str
    fires: Mask  # At each turn
    is_sure: Mask

    @property
    def may_fire(self) -> Mask:
        return self.fires | ~self.is_sure


def _at_least_0(name: str, words: str, margin: Vector, error: Vector) -> Test:
    return Test(name, words, ~(margin < 0), abs(margin) > error)


class Restarts:
    def __init__(self, path: Path, turns: list[Turn]) -> None:
        self.n, self.turns = path.n, turns
        self.has_start = path.k[0] == 0 and not turns[0].line.alpha.is_lost
        kinds = np.array([turn.kind for turn in turns], dtype=str)
        self.is_rule = kinds == RULE
        self.is_restart = (kinds == RESTART) & ~np.array([turn.is_steepest for turn in turns], dtype=bool)
        self.may_be_restart = (kinds == RESTART) | (kinds == UNJUDGED)
        products = np.full((len(turns), 2, len(PRODUCTS)), math.nan)
        for index in np.flatnonzero(self.is_rule | self.is_restart):
            products[index] = path.products(turns[index].line.origin, turns[index].row)
        self.gg, self.gg0, self.g0g0 = (products[:, :, PRODUCTS.index(name)].T for name in ("gg", "gg0", "g0g0"))
        self.slope = np.array([turn.slope for turn in turns]).reshape(-1, 2).T

    def likely_test(self) -> tuple[str, str] | None:
        """The name and the words of the fewest tests that ask for every restart, and for no other."""
        if not self.is_restart.any():
            return "none", ""
        usual, guesses = (
            [test for test in tests if not (test.fires & test.is_sure & self.is_rule).any()]
            for tests in (self._usual_tests(), self._other_tests())
        )
        usual.insert(0, self._not_downhill())
        choices = [chosen for count in (1, 2, 3) for chosen in itertools.combinations(usual, count)]
        choices += [(*chosen, guess) for chosen in [(), *choices] for guess in guesses if len(chosen) < 3]
        for chosen in sorted(choices, key=len):
            left = self.is_restart.copy()
            for test in chosen:
                explained = left & test.fires
                left &= ~explained
            is_guess = any(chosen[-1] is guess for guess in guesses)
            if not left.any() and explained.sum() >= (_FEWEST_FOR_A_GUESS if is_guess else 1):
                return "+".join(test.name for test in chosen), ", and ".join(test.words for test in chosen)
        return None

    def first_fault(self, restart: str) -> tuple[Turn, str] | None:
        """Against a built-in restart. Codes count n steps from the last restart or from the start; either will do."""
        powell = [self._powell(_POWELL)] * ("powell" in restart)
        ways = [[*powell, every_n] for every_n in self._periodic(self.n)] if "every_n" in restart else [powell]
        faults = [next(self._faults(tests), None) for tests in ways]
        return None if None in faults else max(filter(None, faults), key=lambda fault: fault[0].row)

    def _faults(self, tests: list[Test]) -> Iterator[tuple[Turn, str]]:
        may_restart = np.any([test.may_fire for test in (self._not_downhill(), *tests)], axis=0)
        for index, turn in enumerate(self.turns):
            ratio = f"|g.g0| is {abs(self.gg0[0, index]) / self.gg[0, index]:.3g} g.g"
            for test in tests if self.is_rule[index] else ():
                if test.fires[index] and test.is_sure[index]:
                    is_powell = test.name == "powell"
                    yield (
                        turn,
                        "no restart "
                        + (f"where Powell's test asks for one ({ratio})" if is_powell else f"after n = {self.n} steps"),
                    )
            if self.is_restart[index] and not may_restart[index]:
                yield turn, "a restart where none is due" + f" ({ratio})" * any(test.name == "powell" for test in tests)

    def _usual_tests(self) -> Iterator[Test]:
        beta, error = np.array([turn.beta for turn in self.turns]).T
        yield Test("negative_beta", "where beta would be negative", beta < 0, abs(beta) > error)
        yield self._powell(_POWELL)
        yield from self._periodic(self.n)

    def _other_tests(self) -> Iterator[Test]:
        yield from map(self._powell, _OTHER_CONSTANTS)
        numbers = [0, *(turn.line.number for turn in self.turns if turn.kind == RESTART)]
        gaps = collections.Counter(np.diff(numbers).tolist())
        for period in dict.fromkeys([self.n + 1, max(gaps), *(gap for gap, _ in gaps.most_common(3))]):
            yield from self._periodic(period, any_phase=True) if period > 1 else ()
        (gg0, gg0_error), (gg, gg_error), (g0g0, g0g0_error) = self.gg0, self.gg, self.g0g0
        words = "where g.g0 >= 0.2 g.g, which is Powell's test without its absolute value"
        yield _at_least_0("powell(signed)", words, gg0 - _POWELL * gg, gg0_error + _POWELL * gg_error)
        words = "where |g.g0| >= 0.2 g0.g0, which is Powell's test with g0.g0 for g.g"
        yield _at_least_0("powell(g0)", words, abs(gg0) - _POWELL * g0g0, gg0_error + _POWELL * g0g0_error)
        stretch = np.array([turn.stretch for turn in self.turns])
        for c, (unit, size) in itertools.product(_DESCENT_CONSTANTS, (("g.g", 1.0), ("|g| |d|", stretch))):
            words = f"where the direction is not steep enough (g.d > -{c:g} {unit})"
            yield _at_least_0("descent", words, self.slope[0] + c * size, self.slope[1])

    def _not_downhill(self) -> Test:
        return _at_least_0("not_downhill", "where the rule's direction is not downhill", *self.slope)

    def _powell(self, constant: float) -> Test:
        (gg0, gg0_error), (gg, gg_error) = self.gg0, self.gg
        name = "powell" if constant == _POWELL else f"powell({constant:g})"
        words = f"by Powell's test (|g.g0| >= {constant:g} g.g)"
        return _at_least_0(name, words, abs(gg0) - constant * gg, gg0_error + constant * gg_error)

    def _periodic(self, period: int, any_phase: bool = False) -> Iterator[Test]:
        name, every = ("every_n", f"n = {period}") if period == self.n else (f"every_{period}", str(period))
        numbers = np.array([turn.line.number for turn in self.turns])
        has_start = self.has_start

        def steps_since(marks: Mask, origin: float) -> Vector:
            latest = np.maximum.accumulate(np.where(marks, numbers, origin))
            since: Vector = numbers - np.append(origin, latest[:-1])
            return since

        fewest, most = steps_since(self.may_be_restart, 0), steps_since(self.is_restart, 0 if has_start else -math.inf)
        is_sure = (fewest >= period) | (most < period)
        first = numbers[self.is_restart.argmax()] if self.is_restart.any() else 0
        phases = dict.fromkeys([0, first % period] if any_phase or not has_start else [0])
        is_counted = np.logical_and.accumulate([turn.line.is_whole for turn in self.turns])
        for phase in phases:
            yield Test(name, f"every {every} steps", numbers % period == phase, is_counted)
        yield Test(name, f"after {every} steps with no restart", most >= period, is_sure)
