"""Numbered figures."""

import base64
import hashlib
import io
import json
import os
import re
from functools import lru_cache
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from .editions import BUILD_VARIABLE, Bundle, publish
from .prose import markdown

_WIDEST = 8.0  # inches; a wider figure's lettering is too small on a phone
PIXELS_PER_INCH = 96
"""On the page. It is the inch of CSS, so a figure's points are the browser's points."""
_renderer = lru_cache(maxsize=2)(RendererAgg)


class _Canvas(FigureCanvasAgg):
    """Figures of one size share a renderer, which remembers the labels that it has typeset."""

    def get_renderer(self) -> RendererAgg:
        return _renderer(*self.get_width_height(physical=True), self.figure.dpi)


def rasterise(figure: Figure, dpi: int) -> Image.Image:
    """Draw a figure and close it."""
    if not isinstance(figure, Figure):
        raise TypeError(f"expected a Matplotlib Figure, not {figure!r}")
    plt.close(figure)
    if (width := figure.get_figwidth()) > _WIDEST:
        raise ValueError(
            f"a figure {width:g} inches wide cannot be read on a phone: "
            f"keep within {_WIDEST:g}, and stack its panels"
        )
    figure.set_dpi(dpi)
    canvas = _Canvas(figure)
    canvas.draw()
    return Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def encode(image: Image.Image, kind: str, **options: int) -> str:
    """Return an image's file in base 64."""
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return base64.b64encode(buffer.getvalue()).decode()


def store(image: Image.Image, png: str = "") -> str:
    """Save an image for the static build, and return its path from the notebook's folder.

    `png` is the image as `encode` gives it, if that is at hand.
    """
    png = png or encode(image, "png")
    name = hashlib.sha256(png.encode()).hexdigest()[:16]
    path = Path(os.environ[BUILD_VARIABLE], f"{name}.png")
    path.write_bytes(base64.b64decode(png))
    return Path(os.path.relpath(path)).as_posix()


def one_line(text: str, what: str) -> str:
    """Join the lines of a caption or description, which must not be empty."""
    if not text.strip():
        raise ValueError(f"{what} is empty")
    return re.sub(r" *\n *", " ", text.strip(" \n"))


def show(figure: Figure, label: str, *, caption: str, alt: str) -> None:
    """Show a numbered figure, which ``{numref}`label``` refers to.

    Parameters
    ----------
    figure
        It is closed afterwards.
    label
        ``paper-fig-N`` for the paper's figure N, else ``fig-<chapter>-<name>``.
    caption
        One paragraph of MyST. nbval compares it.
    alt
        What the picture shows, in plain text, for a reader who cannot see it.
    """
    if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", label):
        raise ValueError(f"a label is lower-case words joined by hyphens, not {label!r}")
    caption, alt = one_line(caption, "caption"), one_line(alt, "alt")
    image = rasterise(figure, dpi=2 * PIXELS_PER_INCH)
    png, width = encode(image, "png"), image.width // 2

    def numbered() -> Bundle:
        options = f":name: {label}\n:alt: {json.dumps(alt, ensure_ascii=False)}\n:width: {width}px"
        return markdown(f"`````{{figure}} {store(image, png)}\n{options}\n\n{caption}\n`````")

    metadata = {"image/png": {"width": width, "alt": alt}}
    publish({"image/png": png}, metadata=metadata, page=dict)
    publish(markdown(f"**Figure** ({label}). {caption}"), page=numbered)
