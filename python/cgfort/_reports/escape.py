"""Keeps a user's text as text in CSV and Markdown. LaTeX and HTML have a module each."""

import re
import unicodedata

from cgfort._reports.mathematics import parts_of

_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")  # An underscore inside a word is not markup.
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_MARKDOWN_MATH = {r"\|": r"\Vert ", "|": r"\vert ", "<": r"\lt ", ">": r"\gt "}


def one_line(text: str) -> str:
    """Line breaks and terminal controls become spaces."""
    return "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)


def for_csv(text: str) -> str:
    """A spreadsheet would run text that begins like a formula; a leading apostrophe stops it."""
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def for_markdown(text: str) -> str:
    return "".join(
        "$" + re.sub(r"\\\||[|<>]", lambda sign: _MARKDOWN_MATH[sign[0]], part.text).strip() + "$"
        if part.is_math
        else _MARKDOWN.sub(r"\\\g<0>", one_line(part.text)).translate(_HTML)
        for part in parts_of(text)
    )


def for_markdown_paragraph(text: str) -> str:
    """Outside a table, the start of a line can also open a heading or a list."""
    text = re.sub(r"^[#+=-]", r"\\\g<0>", for_markdown(text).strip())
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)
