"""The book's one figure style, in Okabe and Ito's colour-blind-safe palette."""

import matplotlib as mpl
from cycler import cycler

BLUE = "#0072B2"  # the low density; simulation
ORANGE = "#E69F00"  # the high density; theory
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#6E6E6E"  # the paper's values

WIDTH = 6.4
"""A figure's width in inches. Its lettering is then a little smaller than the page's text on a
laptop, and can still be read on a phone."""


def use_style() -> None:
    """Set Matplotlib's defaults. Figures are opaque white, so they read on a dark page too."""
    mpl.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.8),
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.titlesize": "medium",
            "axes.titlelocation": "left",
            "axes.titley": 1.0,  # else Matplotlib measures the axes again for every title
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]),
            "axes.formatter.use_mathtext": True,
            "axes.formatter.limits": (-4, 5),
            "xtick.labelsize": 10.5,
            "ytick.labelsize": 10.5,
            "legend.fontsize": 10.5,
            "legend.frameon": False,
            "legend.handlelength": 1.6,
            "lines.linewidth": 1.8,
            "lines.markersize": 4.5,
            "errorbar.capsize": 2,
            "image.cmap": "cividis",
        }
    )
