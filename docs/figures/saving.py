"""Where the figures go, and in what form."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from upcross.reports.figures import style


def save_png(name: str, png: bytes) -> None:
    """With a palette, which makes it a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    picture.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def save(name: str, figure: Figure) -> None:
    save_png(name, style.to_png(figure))
