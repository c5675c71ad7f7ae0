"""Any text as LaTeX that compiles with no package, with an estimate of its width, and broken into lines.

Widths are in ems of Computer Modern, rounded up. Other common text fonts are narrower.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from cgfort._reports.escape import one_line
from cgfort._reports.mathematics import COMMANDS, SYMBOLS, TOKEN, parts_of

_GREEK_AS_LATIN = "ΑΒΕΖΗΙΚΜΝΟΡΤΧο"  # noqa: RUF001
_LETTERS = "ß ss æ ae Æ AE œ oe Œ OE ø o Ø O ł l Ł L ı i § S ¶ P £ pounds".split()  # noqa: RUF001, SIM905
_ESCAPES = {
    **{special: "\\" + special for special in "&%$#_{}"},
    **{symbol: f"${{\\{name}}}$" for symbol, name in COMMANDS.items()},
    **{sign: f"${sign}$" for sign in "<>|"},
    **dict(zip(_GREEK_AS_LATIN, "ABEZHIKMNOPTXo", strict=True)),
    **{letter: f"{{\\{name}}}" for letter, name in zip(_LETTERS[::2], _LETTERS[1::2], strict=True)},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": "{`}",
    # At the start of a row, these would be read as arguments of the \\ before it.
    "[": "{[}",
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{HYPHEN}": "-",
    "\N{EN DASH}": "{--}",
    "\N{EM DASH}": "{---}",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "{'}",
    "\N{LEFT DOUBLE QUOTATION MARK}": "{``}",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "{''}",
    "\N{PRIME}": "$'$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{FRACTION SLASH}": "/",
    "\N{DOT OPERATOR}": r"${\cdot}$",
    "\N{INCREMENT}": r"$\Delta$",
    "\N{PARALLEL TO}": r"$\Vert$",
}
_ACCENTS_ABOVE = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True)
)
_ACCENTS_BELOW = {"\u0323": "d", "\u0327": "c"}
MATH_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot", "\u030c": "check"}
_SCRIPTS = {"<sub>": "_", "<super>": "^"}

_WIDTHS = {
    letter: width
    for letters, width in {
        "il.,:;!'`[]|": 0.28,
        " -fj": 0.36,
        "()rstI": 0.4,
        "cez": 0.45,
        "0123456789ago/*$\\{}~^?": 0.5,
        'bdhknpquvxyJS"': 0.56,
        "BEFLPZ": 0.71,
        "m%#": 0.84,
        "MW": 1.03,
        "\N{MINUS SIGN}": 0.79,
    }.items()
    for letter in letters
}
_OTHER_WIDTH = 0.79
_SCRIPT_SCALE = 0.85
_OPERATOR_SPACE = 0.56  # On both sides together


class Piece(NamedTuple):
    source: str
    width: float


def typeset(text: str) -> Piece:
    return _sum(list(_pieces(text)))


def wrapped(text: str, width: float) -> list[Piece]:
    """Lines of at most this width. They break at spaces if they can, and never within mathematics."""
    lines: list[list[Piece]] = [[]]
    for word in _words(list(_pieces(text))):
        for fragment in _fragments(word, width):
            if lines[-1] and _sum(lines[-1]).width + _sum(_trimmed(fragment)).width > width:
                lines.append([])
            lines[-1] += fragment
    return [_sum(_trimmed(line)) for line in lines]


def longest_word(text: str) -> float:
    return max((_sum(_trimmed(word)).width for word in _words(list(_pieces(text)))), default=0.0)


def paragraph(text: str, longest: float) -> str:
    """Text for TeX to break, which it may also do inside a word that is wider than `longest`."""
    words = (_fragments(word, longest) for word in _words(list(_pieces(text))))
    return "".join(r"\allowbreak{}".join(_sum(fragment).source for fragment in word) for word in words)


def _sum(pieces: list[Piece]) -> Piece:
    source = "".join(piece.source for piece in pieces)
    return Piece(re.sub(r"-(?=-)(?!-*\})", "-{}", source), sum(piece.width for piece in pieces))  # No ligature


def _trimmed(pieces: list[Piece]) -> list[Piece]:
    return pieces[:-1] if pieces and pieces[-1].source == " " else pieces


def _words(pieces: list[Piece], ends: tuple[str, ...] = (" ",)) -> Iterator[list[Piece]]:
    word: list[Piece] = []
    for piece in pieces:
        word.append(piece)
        if piece.source in ends:
            yield word
            word = []
    if word:
        yield word


def _fragments(word: list[Piece], width: float) -> list[list[Piece]]:
    """A word that is too wide breaks after its punctuation, and failing that anywhere."""
    if _sum(_trimmed(word)).width <= width:
        return [word]
    syllables = _words(word, (r"\_", "-", "/", "=", ",", ":"))
    return [part for each in syllables for part in ([each] if _sum(each).width <= width else [[one] for one in each])]


def _pieces(text: str) -> Iterator[Piece]:
    for part in parts_of(text):
        if part.is_math:
            yield _formula(part.text)
            continue
        plain = re.sub(r"(?<![^ (,=])-(?=\d)", "\N{MINUS SIGN}", one_line(part.text))
        yield from map(_letter, plain) if plain.isascii() else map(_accented, re.findall(r".[\u0300-\u036f]*", plain))


def _letter(letter: str) -> Piece:
    if letter in _ESCAPES or letter.isascii():
        return Piece(_ESCAPES.get(letter, letter), _WIDTHS.get(letter, _OTHER_WIDTH if letter < "\u2000" else 1.1))
    if unicodedata.category(letter) == "Cf" or "\ufe00" <= letter <= "\ufe0f":  # It has no shape of its own.
        return Piece("", 0.0)
    if (simpler := unicodedata.normalize("NFKC", letter)) != letter:
        inner = typeset(simpler)
        if script := _SCRIPTS.get(unicodedata.decomposition(letter).split()[0]):
            return Piece(rf"${script}{{\mbox{{\scriptsize {inner.source}}}}}$", inner.width + 0.1)
        return inner
    # XeTeX and LuaTeX take any letter; pdfTeX would stop at this one, so it gets the letter's number.
    number = typeset(f"[U+{ord(letter):04X}]")
    return Piece(rf"\ifdefined\Umathcode {letter}\else {number.source}\fi{{}}", number.width)


def _accented(cluster: str) -> Piece:
    """A letter and the accents on it."""
    composed = unicodedata.normalize("NFC", cluster)
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if composed in _ESCAPES or not marks:
        return _letter(composed)
    if base in COMMANDS:
        source = "\\" + COMMANDS[base]
        for mark in marks:
            source = rf"\{MATH_ACCENTS[mark]}{{{source}}}" if mark in MATH_ACCENTS else source
        return Piece(f"${source}$", _OTHER_WIDTH)
    if not (base.isascii() and base.isalpha()):
        return _letter(composed[0])
    source = base
    for accents in (_ACCENTS_ABOVE, _ACCENTS_BELOW):  # TeX can set one of each; the others are left out.
        if accent := next((accents[mark] for mark in marks if mark in accents), None):
            source = rf"\{accent}{{{source}}}"
    return Piece(source, _letter(base).width)


def _formula(formula: str) -> Piece:
    tokens = TOKEN.findall(formula)
    source = "".join(
        token
        if token.isascii()
        else f"\\{COMMANDS[token]} "
        if token in COMMANDS
        else rf"\mbox{{{typeset(token).source}}}"
        for token in tokens
    )
    width, scripts = 0.0, [False]  # For each open brace, whether it is in a subscript or superscript
    for before, token in itertools.pairwise(["", *tokens]):
        small = scripts[-1] or before in ("_", "^")
        if token == "{":
            scripts.append(small)
        elif token == "}":
            scripts.pop()
        elif token not in ("_", "^", " "):
            width += _token_width(token) * _SCRIPT_SCALE if small else _token_width(token) + _spacing(token)
    return Piece(f"${source}$", width)


def _token_width(token: str) -> float:
    if token.startswith((r"\math", r"\text", r"\rm", r"\left", r"\right")) or token[1:] in MATH_ACCENTS.values():
        return 0.0
    if token[0] == "\\" and token[1:] not in SYMBOLS:
        return typeset(token[1:]).width  # As for \max
    return _WIDTHS.get(token, _OTHER_WIDTH) + 0.12 * token.isalpha()  # Italic letters are wider.


def _spacing(token: str) -> float:
    symbol = SYMBOLS.get(token[1:], token)
    return _OPERATOR_SPACE + 0.4 * (symbol == "-") if symbol == "-" or unicodedata.category(symbol[0]) == "Sm" else 0.0
