"""One look for every plot. Nothing here touches pyplot or leaves a global setting changed."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.files import atomic_path

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY, GREY = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#777777"),
)
IMAGE_SUFFIXES = (".png", ".svg", ".pdf")

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "grid.color": "#e8e8e8",
    "font.size": 9.5,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "svg.hashsalt": "ecgrtl",
    "text.parse_math": False,  # A dollar sign in a record's name is a dollar sign.
}


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True)
class Plot:
    """A finished figure and what it shows."""

    figure: Figure
    caption: str

    def render(self, image_format: str) -> bytes:
        buffer = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(image_format)
        with _styled():
            self.figure.savefig(buffer, format=image_format, dpi=130, metadata=undated)
        return buffer.getvalue()

    def save(self, path: Path) -> Path:
        if path.suffix.lower() not in IMAGE_SUFFIXES:
            raise InputError(f"cannot write a plot as {path.name}; end it in {', '.join(IMAGE_SUFFIXES)}")
        with atomic_path(path) as scratch:
            scratch.write_bytes(self.render(path.suffix[1:].lower()))
        return path


@contextmanager
def new_plot(
    caption: str, panels: int = 1, columns: int = 1, height: float = 3.6, **sharing: Any
) -> Iterator[tuple[Plot, list[Any]]]:
    """A plot and its axes, to be drawn on within the block. `height` is that of one row, in inches."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with _styled():
        figure = Figure(figsize=(9, height * rows), layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
        for spare in axes[panels:]:
            spare.remove()
        yield Plot(figure, caption), axes[:panels]
