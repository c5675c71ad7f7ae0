"""Tables, profiles, figures, files, times and progress, shared by everything that reports on many runs."""

from cgfort._reports.figures import figure_format, save_figure
from cgfort._reports.files import save_texts
from cgfort._reports.formats import FORMATS, render
from cgfort._reports.profiles import performance_profiles, plot_profiles
from cgfort._reports.progress import Progress

__all__ = [
    "FORMATS",
    "Progress",
    "figure_format",
    "performance_profiles",
    "plot_profiles",
    "render",
    "save_figure",
    "save_texts",
]
