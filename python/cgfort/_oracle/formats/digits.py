"""How precise a column of numbers is, from the digits that it prints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._inputs.numerals import FULL_DIGITS, Numeral, parse_numeral
from cgfort._oracle.trace import Column, Mask

_SELF_EVIDENT_DIGITS = 5  # With this many, a numeral is taken at its word; a shorter one may have lost its zeros.
_SAMPLE = 200
_LONGEST_PLAIN = 32  # Characters
_PLAIN = b"0123456789+-.e "


class Numerals(NamedTuple):
    """The fields of many a `Numeral`."""

    value: Vector
    digits: Vector
    unit: Vector
    has_exponent: Mask


def gathered(numerals: Sequence[Numeral]) -> Numerals:
    value, digits, unit, has_exponent = np.array(numerals, dtype=np.float64).reshape(-1, 4).T
    return Numerals(value, digits, unit, has_exponent > 0)


def plain_numerals(cells: list[str], mark: str | None) -> Numerals | None:
    """As `parse_numeral` reads them, but all at once. None unless every cell is a plain, finite number."""
    text = " ".join(cells).encode("ascii", "replace").lower().replace(b"d", b"e")
    if mark == ",":  # A point then groups thousands, and is not plain.
        text = text.replace(b".", b"'").replace(b",", b".")
    words = text.split()
    if text.translate(None, _PLAIN) or len(words) != len(cells) or max(map(len, words), default=0) > _LONGEST_PLAIN:
        return None
    try:
        value = np.fromiter(map(float, words), np.float64, len(words))
    except ValueError:
        return None
    if not np.isfinite(value).all():
        return None
    # One row for each place in a word, so that each step below works on all the words.
    characters = np.ascontiguousarray(np.array(words)[:, None].view(np.uint8).T)
    has_begun, has_point, has_exponent, is_negative = np.zeros((4, len(words)), dtype=bool)
    digits, decimals = np.zeros((2, len(words)), dtype=np.int8)
    exponent = np.zeros(len(words))
    for character in characters:
        digit = character - np.uint8(ord("0"))
        is_digit = digit < 10
        if (in_exponent := is_digit & has_exponent).any():
            exponent[in_exponent] = 10 * exponent[in_exponent] + digit[in_exponent]
        is_digit &= ~has_exponent
        has_begun |= is_digit & (digit > 0)
        digits += is_digit & has_begun
        decimals += is_digit & has_point
        is_negative |= has_exponent & (character == ord("-"))
        has_point |= character == ord(".")
        has_exponent |= character == ord("e")
    if np.median(digits) > FULL_DIGITS + 1 and is_rounded(value):
        return None  # Rounded numbers that were printed again in full
    with np.errstate(under="ignore"):
        unit = 10.0 ** np.minimum(np.where(is_negative, -exponent, exponent) - decimals, 308)
    return Numerals(value, digits.astype(np.float64), unit, has_exponent)


def is_rounded(values: Vector) -> bool:
    """Whether these doubles were once printed with fewer digits than they hold."""
    varied = values[np.isfinite(values) & (values != 0)]
    sample = np.unique(varied[np.linspace(0, varied.size - 1, min(varied.size, _SAMPLE)).astype(int)])
    digits = [numeral.digits for value in sample.tolist() if (numeral := parse_numeral(repr(value)))]
    return bool(digits) and float(np.median(digits)) < FULL_DIGITS


def resolutions(numerals: Numerals, *, is_vector: bool = False) -> Vector:
    """For each numeral, the most that printing may have changed it.

    Formats such as %g drop trailing zeros, so 0.5 and 0 are as precise as their neighbours. A spreadsheet gives
    numbers with an exponent fewer digits than those without, so each kind is judged by its own. A vector has
    elements enough to show its format, so that a start such as -1.2 counts as nearly as precise as the rest.
    """
    value, digits, unit, has_exponent = numerals
    resolution = np.zeros(len(value))
    for kind in (has_exponent, ~has_exponent):
        finite = kind & np.isfinite(value)
        if ((value[finite] == 0) | (value[finite] == 1)).all() and (unit[finite] >= 0.1).all():
            relied, finest = float(_SELF_EVIDENT_DIGITS), 10.0**-_SELF_EVIDENT_DIGITS  # These show no format.
        else:
            relied, finest = min(digits[finite].max(), _SELF_EVIDENT_DIGITS), unit[finite].min()
            if is_vector and (is_long := finite & (digits >= _SELF_EVIDENT_DIGITS)).any():
                relied = max(relied, float(np.median(digits[is_long])) - 1)
        resolution[kind] = np.where(has_exponent[kind], 0.0, finest)
        chosen = kind & (digits > 0)
        resolution[chosen] = unit[chosen]
        short = chosen & (digits < relied)
        resolution[short] = np.minimum(unit[short], np.maximum(finest, unit[short] * 10.0 ** (digits[short] - relied)))
    return resolution


def column_of(numerals: Sequence[Numeral | None], *, is_vector: bool = False) -> Column:
    given = gathered([numeral for numeral in numerals if numeral])
    is_given = np.array([numeral is not None for numeral in numerals], dtype=bool)
    column = Column(np.zeros(len(numerals)), np.full(len(numerals), np.inf))
    column.values[is_given] = given.value
    column.resolution[is_given] = resolutions(given, is_vector=is_vector)
    return column
