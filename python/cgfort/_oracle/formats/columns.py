"""The names under which a trace's columns come."""

import collections
import re
import unicodedata
from collections.abc import Iterable

QUANTITIES = ("f", "gnorm", "alpha", "nfev", "beta", "theta")  # In the order in which a row's are judged
VECTORS = ("x", "g", "g0", "d")

_SPELLINGS = {
    "k": "k iter iters iteration iterations it itn itr nit niter noi",
    "f": "f fk fx fxk fval fvalue fun obj objective",
    "gnorm": "gnorm gnormk gnorm2 normg normgk normg2 gradnorm normgrad gradientnorm",
    "alpha": "alpha alphak alfa stepsize steplength \N{GREEK SMALL LETTER ALPHA}",
    "beta": "beta betak \N{GREEK SMALL LETTER BETA}",
    "theta": "theta thetak \N{GREEK SMALL LETTER THETA}",
    "nfev": "nfev nof nf nfe nfevals feval fevals evals evaluations funccount fcount",
    "x": "x xk xs iterates allvecs",
    "g": "g gk gs grad grads gradient gradients jac",
    "format_version": "formatversion",
    "line_search": "linesearch",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SECOND_CHOICES = ("fs", "loss", "cost", "energy")  # Beside a column called f, these are something else.
_OURS_TOO = ("x0", "g0")  # In our own files these are no elements, but the start and the previous gradient.
_ELEMENT = re.compile(r"(?:(g0)[ _.]|(x|g|d|grad|gradient|jac)[ _.]?[(\[]? *)(\d{1,10})[)\]]?")
_KNOWN_WORDS = "|".join(sorted(("k", "iter", "x", "g", *QUANTITIES), key=len, reverse=True))


def column_name(heading: object) -> str:
    """Our name for the column with this heading; for an unknown one, the heading in lower case."""
    text = unicodedata.normalize("NFKC", str(heading)).strip(" \t\"'#%!\ufeff").lower()
    if element := _ELEMENT.fullmatch(text):
        vector = element[1] or _NAMES.get(element[2], element[2])
        return text if text in _OURS_TOO else f"{vector}_{int(element[3])}"
    if re.fullmatch(r"[|\u2016]+(g_?k?|grad|gradient)[|\u2016]+_?2?", text):
        return "gnorm"
    if re.search(r"[|\u2016]", text):  # The size of something else
        return text
    word = re.sub(r"[\W_]", "", text)
    return text if word in _SECOND_CHOICES else _NAMES.get(word, text)


def with_second_choices(names: list[str]) -> list[str]:
    stand_in = None if "f" in names else next((name for name in names if name in _SECOND_CHOICES), None)
    return ["f" if name == stand_in else name for name in names]


def run_together(line: str) -> list[str]:
    """The headings in a word such as kfgnorm, as Fortran's list-directed output joins them; or none."""
    word = line.strip().lower()
    headings = re.findall(_KNOWN_WORDS, word) if len(word) < 100 else []
    return headings if "".join(headings) == word and len(set(headings)) == len(headings) > 1 else []


def vector_positions(names: list[str]) -> dict[str, list[int]]:
    """Where the elements of each vector are, if they are numbered from 0 or 1 with no gap."""
    found: dict[str, dict[int, int]] = collections.defaultdict(dict)
    for position, name in enumerate(names):
        vector, _, index = name.partition("_")
        if vector in VECTORS and index.isascii() and index.isdigit():
            found[vector][int(index)] = position
    for name in _OURS_TOO:
        if name in names and name[0] in found and "format_version" not in names:
            found[name[0]][0] = names.index(name)
    return {
        vector: [positions[index] for index in sorted(positions)]
        for vector, positions in found.items()
        if min(positions) <= 1 and max(positions) - min(positions) == len(positions) - 1
    }


def check_names(names: Iterable[str]) -> None:
    counts = collections.Counter(with_second_choices(list(names)))
    for name, count in counts.items():
        if count > 1 and (name in ("k", *QUANTITIES, *VECTORS) or vector_positions([name])):
            raise ValueError(f"{count} columns mean {name}; keep one")
    if counts["x"] or counts["x_0"] or counts["x_1"]:
        return
    found = ", ".join(name[:20] for name in list(counts)[:12] if name) or "none"
    if not counts["k"]:
        raise ValueError(f"no column is called k, iter or NOI, and none x or x_1 (the columns are: {found})")
    if not any(counts[name] for name in QUANTITIES):
        raise ValueError(f"nothing to judge: no column is one of x, {', '.join(QUANTITIES)} (found: {found})")
