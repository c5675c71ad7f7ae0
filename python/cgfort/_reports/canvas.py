"""The class of our figures. Importing this module imports matplotlib."""

from typing import Any

import matplotlib
from matplotlib.figure import Figure


class PrintableFigure(Figure):
    """Embeds TrueType fonts, also when the user saves it: publishers refuse matplotlib's usual Type 3."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "cgfort"}):
            super().savefig(*arguments, **keywords)
