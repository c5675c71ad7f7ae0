"""Tables, profiles, figures, files and progress, shared by everything that reports on many runs."""

from cgfort._reports.figures import figure_format, line_style, new_figure, plain_label, save_figure
from cgfort._reports.files import save_texts
from cgfort._reports.profiles import MEASURE_NAMES, Profile, draw_profiles, performance_profiles, plot_profiles
from cgfort._reports.progress import Progress
from cgfort._reports.table import FORMATS, ROWS_ON_A_PAGE, Cell, Rounded, Table

__all__ = [
    "FORMATS",
    "MEASURE_NAMES",
    "ROWS_ON_A_PAGE",
    "Cell",
    "Profile",
    "Progress",
    "Rounded",
    "Table",
    "draw_profiles",
    "figure_format",
    "line_style",
    "new_figure",
    "performance_profiles",
    "plain_label",
    "plot_profiles",
    "save_figure",
    "save_texts",
]
