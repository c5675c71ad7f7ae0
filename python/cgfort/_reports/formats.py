"""The formats of a report."""

from collections.abc import Sequence

from cgfort._inputs.checks import canonical_name
from cgfort._reports import html, latex, plain
from cgfort._reports.table import Block

_RENDERERS = {
    "text": plain.as_text,
    "csv": plain.as_csv,
    "markdown": plain.as_markdown,
    "latex": latex.as_latex,
    "html": html.as_html,
}
FORMATS = tuple(_RENDERERS)


def render(blocks: Sequence[Block], format: str = "text") -> str:
    """The report in one of FORMATS, ending in a newline. CSV takes one table."""
    return _RENDERERS[canonical_name("format", format, FORMATS)](blocks)
