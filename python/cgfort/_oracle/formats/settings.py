"""The stored format's record of a run. docs/oracle.md writes it down.

This list is the format's own, and does not follow the options of `solve`. A setting may join it, since every
setting is optional; none may leave it or change its meaning without a new version.
"""

import re
from collections.abc import Mapping
from typing import Any

from cgfort._inputs.checks import describe
from cgfort._inputs.numerals import parse_numeral

FORMAT_VERSION = 1
SETTINGS = (
    *("problem", "n", "x0", "method", "params", "protocol", "line_search", "c1", "c2", "restart"),
    *("gtol", "norm", "maxiter", "maxfev", "memory", "threads", "ftol", "xtol", "max_step"),
)
NAMED_SETTINGS = ("problem", "method", "protocol", "line_search", "restart")
# In CSV each setting is a column, and restart is taken by the rows' own flag.
SETTING_COLUMNS = {name: name for name in ("format_version", *SETTINGS)} | {"restart": "restart_rule"}
OWN = "own:"  # Before the name of a problem or rule that is not built in

_COUNTS = ("n", "maxiter", "maxfev")  # In these, a mark before three digits can only group thousands.


def check_version(cell: str) -> None:
    match = re.fullmatch(r"\s*'?([1-9]\d{0,8})([.,]0*)?([eEdD]\+?0+)?\s*", cell)
    if match is None:
        raise ValueError(f"format_version must be a whole number from 1, got {cell[:40]!r}")
    if int(match[1]) > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {match[1]}, and this cgfort reads up to version {FORMAT_VERSION}; upgrade cgfort"
        )


def own_name(name: str) -> str:
    """How a file records a user's problem or rule: apart from the built-ins, and with no need for quotes."""
    return OWN + re.sub(r"[^a-z0-9_+.-]", "_", name.lower())


def read_settings(recorded: Mapping[str, str]) -> dict[str, Any]:
    return {name: _setting(name, recorded[name].strip()) for name in SETTINGS if recorded.get(name)}


def _setting(name: str, text: str) -> Any:
    def number(word: str) -> float:
        numeral = parse_numeral(word, ("," if "." in word else ".") if name in _COUNTS else None)
        if numeral is None:
            raise ValueError
        return numeral.value

    if name in NAMED_SETTINGS:
        return text.lower()
    try:
        if name == "x0":
            return [number(word) for word in text.strip("[]").split()]
        if name == "params":
            return {key: number(value) for key, value in (word.split("=") for word in text.split())}
        return number(text)
    except ValueError:
        raise ValueError(f"the recorded setting {name} cannot be read: {describe(text)}") from None
