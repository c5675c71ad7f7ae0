"""Keeps a user's text as text in each output format."""

import re
import unicodedata

_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")  # An underscore inside a word is not markup.
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
_LATEX = str.maketrans(
    {
        **{special: "\\" + special for special in "&%$#_{}"},
        **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},  # pdfLaTeX stops at a Greek letter.
        **{sign: f"${sign}$" for sign in "<>|"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        # At the start of a row, these would be read as arguments of the \\ before it.
        "[": "{[}",
        "*": "{*}",
    }
)


def one_line(text: str) -> str:
    """Line breaks and terminal controls become spaces."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)


def for_csv(text: str) -> str:
    """A spreadsheet would run text that begins like a formula; a leading apostrophe stops it."""
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def for_markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text)).translate(_HTML)


def for_markdown_paragraph(text: str) -> str:
    """Outside a table, the start of a line can also open a heading or a list."""
    text = re.sub(r"^[#+=-]", r"\\\g<0>", for_markdown(text).strip())
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)


def for_latex(text: str) -> str:
    return one_line(text).translate(_LATEX)
