"""What a trace's steps are found to be, for the method that the caller names or else for the likeliest one."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from cgfort._oracle.steps import formula_of
from cgfort._oracle.stepwise import matching
from cgfort._oracle.stepwise.following import NEITHER, RULE, Turn, follow
from cgfort._oracle.stepwise.matching import Match, is_enough, of_kind
from cgfort._oracle.stepwise.objective import Objective, path_of
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.stepwise.rules import FormulaPredictor, Line, Predictor, RulePredictor
from cgfort._oracle.stepwise.variants import fitting_variant
from cgfort._oracle.trace import Trace
from cgfort._solving.step import PRODUCTS, Rule


class Findings:
    method: str | None  # None for a user's rule
    predictor: Predictor
    turns: list[Turn]
    matches: list[Match]

    def __init__(
        self,
        trace: Trace,
        objective: Objective | None,
        path: Path,
        rule: str | Rule | None,
        params: Mapping[str, float],
    ) -> None:
        self.trace, self.objective, self.path, self.params = trace, objective, path, params
        self.is_rough = False
        self.variant = ""
        self.cause: str | None = None  # Of the misfits, if it came to light in choosing the method
        if rule is None:
            self._choose()
            return
        self._follow(rule)
        fits = not of_kind(self.turns, NEITHER) and is_enough(self.turns)
        self.matches, _ = matching.matches_of(
            self.path, Match(rule, self.turns) if fits and isinstance(rule, str) else None
        )

    @property
    def label(self) -> str:
        return Match(self.method, [], self.variant).label if self.method else "the given rule"

    @functools.cached_property
    def rough_path(self) -> Path:
        return path_of(self.trace, self.objective, is_rough=True)

    @property
    def lines(self) -> list[Line]:
        """The searches that the trace shows from end to end. Where one may take several rows, the last may be cut."""
        lines = [turn.line for turn in self.turns if turn.after.is_whole]
        if len(self.turns) + 2 == len(self.path.k):
            lines.append(self.turns[-1].after)
        return [line for line in lines if line.is_whole and not self.path.follows_gap[line.end]]

    def _follow(self, rule: str | Rule) -> None:
        """Takes the wider bounds where they, and not a fault in the rule, account for the misfits."""
        self.method = rule if isinstance(rule, str) else None
        self.predictor = self._formula(rule) if isinstance(rule, str) else RulePredictor(rule)
        self.turns = list(follow(self.path, self.predictor))
        misfits = of_kind(self.turns, NEITHER)
        if not misfits or self.is_rough:
            return
        turns = list(follow(self.rough_path, self.predictor))
        confirmed = of_kind(self.turns, RULE)
        # Wider bounds on a gradient of ours could also hide one real fault, so there the misfits must be the norm.
        is_the_norm = len(misfits) > max(sum(turn.row > misfits[0].row for turn in confirmed), 1)
        is_safe = "g" in self.trace.columns or is_the_norm or len(of_kind(turns, RULE)) > len(confirmed) + 1
        if (
            is_safe
            and 2 * len(of_kind(turns, NEITHER)) < len(misfits)
            and 2 * len(of_kind(turns, RULE)) > len(confirmed)
        ):
            self.path, self.turns, self.is_rough = self.rough_path, turns, True

    def _formula(self, method: str) -> FormulaPredictor:
        formula = formula_of(method, self.params)
        without_f = np.array([math.nan if name in ("f", "f0") else 1.0 for name in PRODUCTS])
        if np.isnan(self.path.f.value).all() and np.isnan(formula(without_f)).any():
            raise ValueError(f"method {method!r} uses the values of f: add the column f, or name the problem")
        return FormulaPredictor(formula)

    def _choose(self) -> None:
        """The best match; else a variant that fits, right or mistaken; else the method that fits the most steps."""
        self.matches, misfits = matching.matches_of(self.path)
        closest = None if self.matches else self._variant(misfits)
        if not self.matches:
            self._follow(closest or self._closest())
            if self.is_rough and not closest:
                self.matches, misfits = matching.matches_of(self.path)
                if not self.matches and (closest := self._variant(misfits)):
                    self._follow(closest)
        if self.matches:
            self.method, self.turns, self.variant = self.matches[0]

    def _variant(self, misfits: Mapping[str, Turn]) -> str | None:
        """Notes the variants that match. Gives the method of which the trace is a mistaken one, if any."""
        found = {method: fitting_variant(self.path, method, {}, misfit) for method, misfit in misfits.items()}
        fitting = [(method, *each) for method, each in found.items() if each and is_enough(each[1])]
        fitting.sort(key=lambda entry: (entry[1].is_fitted, Match(entry[0], entry[2]).extra_restarts))
        self.matches = [
            Match(method, turns, variant.words) for method, variant, turns in fitting if not variant.is_mistake
        ]
        if self.matches or not fitting:
            return None
        self.cause = fitting[0][1].words
        return fitting[0][0]

    def _closest(self) -> str:
        surveyed = matching.survey(self.path)
        if not is_enough(next(iter(surveyed.values()))):
            surveyed = matching.survey(self.rough_path)
        return next(iter(surveyed))
