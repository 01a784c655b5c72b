"""One look for every plot. Nothing here touches pyplot or leaves a global setting changed."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import atomic_path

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


#: One column of a two-column journal, in inches, with type that needs no scaling. Journals refuse Type 3 fonts.
_PAGE_WIDTH, _COLUMN_WIDTH, _COLUMN_SHARE = 9, 3.45, 0.68
_COLUMN_STYLE: Any = _STYLE | {"font.size": 8, "lines.linewidth": 1.1, "lines.markersize": 3, "pdf.fonttype": 42}

_for_print: ContextVar[bool] = ContextVar("for_print", default=False)


@contextmanager
def for_a_journal() -> Iterator[None]:
    """Make the plots of this block fit a journal's column. Panels that would stand side by side are stacked."""
    token = _for_print.set(True)
    try:
        yield
    finally:
        _for_print.reset(token)


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_COLUMN_STYLE if _for_print.get() else _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


#: Points that are nearer than this, in percent of a figure's width, cannot be pointed at apart.
_POINTER_REACH = 0.8
_MAX_NAMES_AT_A_SPOT = 12


class Spot(NamedTuple):
    """A place on a figure, in percent from its top left corner, and the points that lie there."""

    left: float
    top: float
    names: list[str]

    @property
    def text(self) -> str:
        hidden = len(self.names) - _MAX_NAMES_AT_A_SPOT
        return "\n".join(self.names[:_MAX_NAMES_AT_A_SPOT] + ([f"and {hidden} more"] if hidden > 0 else []))


@dataclass(frozen=True)
class Plot:
    """A finished figure and what it shows."""

    figure: Figure
    caption: str
    name: str = "plot"  #: For its file.
    _points: list[tuple[Any, float, float, str]] = field(default_factory=list, repr=False)

    def name_points(self, axes: Any, xs: Sequence[float], ys: Sequence[float], names: Sequence[str]) -> None:
        """Say what a page is to show when the pointer is on each of these points."""
        self._points.extend((axes, *point) for point in zip(xs, ys, names, strict=True))

    def spots(self) -> list[Spot]:
        """Find where the named points lie on the figure. Rendering lays the figure out, so it must come first."""
        to_figure, (width, height) = self.figure.transFigure.inverted(), self.figure.get_size_inches()
        spots: dict[tuple[int, int], Spot] = {}
        for axes, x, y, name in self._points:
            left, bottom = 100 * to_figure.transform(axes.transData.transform((x, y)))
            if math.isfinite(left) and math.isfinite(bottom):
                cell = round(left / _POINTER_REACH), round(bottom * height / width / _POINTER_REACH)
                # A spot in a neighbouring cell can still be near enough to cover this point.
                near = (spots.get((cell[0] + across, cell[1] + up)) for across in (-1, 0, 1) for up in (-1, 0, 1))
                covering = (
                    spot
                    for spot in near
                    if spot
                    and math.hypot(spot.left - left, (100 - spot.top - bottom) * height / width) < _POINTER_REACH
                )
                spot = next(covering, None) or spots.setdefault(cell, Spot(left, 100 - bottom, []))
                spot.names.append(name)
        return list(spots.values())

    def render(self, image_format: str) -> bytes:
        buffer = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(image_format)
        with _styled():
            self.figure.savefig(buffer, format=image_format, dpi=600 if _for_print.get() else 130, metadata=undated)
        return buffer.getvalue()

    def save(self, path: Path) -> Path:
        if path.suffix.lower() not in IMAGE_SUFFIXES:
            raise InputError(f"cannot write a plot as {path.name}; end it in {', '.join(IMAGE_SUFFIXES)}")
        with atomic_path(path) as scratch:
            scratch.write_bytes(self.render(path.suffix[1:].lower()))
        return path


@contextmanager
def new_plot(
    caption: str, panels: int = 1, columns: int = 1, height: float = 3.6, name: str = "plot", **sharing: Any
) -> Iterator[tuple[Plot, list[Any]]]:
    """A plot and its axes, to be drawn on within the block. `height` is that of one row, in inches."""
    columns, width = min(columns, panels), float(_PAGE_WIDTH)
    if _for_print.get():
        columns, width, height = 1, _COLUMN_WIDTH, height * _COLUMN_SHARE
    rows = -(-panels // columns)
    with _styled():
        figure = Figure(figsize=(width, height * rows), layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
        for spare in axes[panels:]:
            spare.remove()
        yield Plot(figure, caption, name), axes[:panels]
