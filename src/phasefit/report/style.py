"""One look for every figure, without touching the caller's matplotlib settings."""

import io
import math
from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

# Okabe and Ito's palette, which readers with colour-blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
SHADES = {"credible": 0.4, "predictive": 0.15}
MANY = 300  # points, above which they are drawn small and without error bars

_CROWDED, _SPECKS = 100, 3000  # points
_LEFT, _BELOW, _EDGE, _LEGEND_ROW = 0.85, 0.55, 0.15, 0.22  # inches


class Canvas(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it even where pyplot has not been imported."""
        return png(self)


def figure(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float = 3.6,
    width: float = 8.0,
    ax: Any = None,
    fitted: bool = True,
    **sharing: Any,
) -> Any:
    """A figure and a flat list of its axes, or the user's `ax` alone. Sizes are in inches.

    Margins that are `fitted` to the labels double the time to draw.
    """
    if ax is not None:
        return ax.figure, [ax]
    canvas = Canvas(figsize=(width, height))
    canvas.set_layout_engine("constrained" if fitted else "none")
    axes = list(canvas.subplots(rows, columns, squeeze=False, **sharing).flat)
    if not fitted:
        gap = 0.06 if sharing.get("sharey") else 0.3
        canvas.subplots_adjust(
            _LEFT / width, _BELOW / height, 1 - _EDGE / width, 1 - _EDGE / height, gap, 0.3
        )
    for axis in axes:
        _dress(axis)
        axis.grid(alpha=0.2, linewidth=0.5)
    return canvas, axes


def panel(canvas: Figure) -> Any:
    """Small axes, to be placed later. They have few ticks, which are most of the time that a figure takes."""
    axis = canvas.add_axes((0, 0, 1, 1))
    _dress(axis)
    axis.ticklabel_format(useOffset=False, scilimits=(-3, 6))
    for side in (axis.xaxis, axis.yaxis):
        side.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10), min_n_ticks=3))
        side.offsetText.set_fontsize(9)
        side.label.set_fontsize(9)
    return axis


def _dress(axis: Any) -> None:
    axis.spines[["top", "right"]].set_visible(False)
    axis.tick_params(labelsize=9, pad=2)


def captioned(canvas: Figure, caption: str) -> Figure:
    """Say what a figure shows, for the page on which it stands."""
    vars(canvas)["phasefit_caption"] = caption.strip()
    return canvas


def caption_of(canvas: Figure) -> str:
    return str(vars(canvas).get("phasefit_caption", "The data and the fit."))


def series_color(index: int, count: int) -> Any:
    return COLORS[index] if count <= len(COLORS) else colormaps["viridis"](0.9 * index / (count - 1))


def point_style(index: int, color: Any, count: int) -> dict[str, Any]:
    """Smaller, the more points there are."""
    size, edge = (4.8, 0.4) if count <= _CROWDED else (3.8, 0.25) if count <= _SPECKS else (1.5, 0)
    return {
        "linestyle": "none",
        "marker": MARKERS[index % len(MARKERS)],
        "color": color,
        "markersize": size,
        "markeredgecolor": "black",
        "markeredgewidth": edge,
    }


def legend(axis: Any, handles: Sequence[Any], columns: int, inside: bool = False) -> None:
    """Below the whole figure, unless that is the user's own."""
    if inside:
        axis.legend(handles=handles, fontsize=8, frameon=False)
        return
    canvas, columns = axis.figure, min(len(handles), columns)
    canvas.legend(handles=handles, loc="lower center", ncols=columns, fontsize=9, frameon=False)
    rows = math.ceil(len(handles) / columns)
    canvas.subplots_adjust(bottom=(_BELOW + 0.1 + _LEGEND_ROW * rows) / canvas.get_figheight())


def band(
    axis: Any, along: Any, ends: Any, kind: str, color: Any, series: str = "", across: bool = False
) -> None:
    """A "credible" or a "predictive" band. Unseen lines along its ends carry its numbers to a figure's CSV."""
    fill = axis.fill_betweenx if across else axis.fill_between
    fill(along, *ends, color=color, alpha=SHADES[kind], linewidth=0)
    for end, values in zip(("low", "high"), ends, strict=True):
        line = Line2D(*((values, along) if across else (along, values)), visible=False)
        axis.add_artist(named(line, f"{kind} {end}", series))


def band_key() -> list[Patch]:
    return [
        Patch(color="0.25", alpha=alpha, linewidth=0, label=f"95 % {kind}") for kind, alpha in SHADES.items()
    ]


def named(drawn: Any, part: str, series: str = "") -> Any:
    """Say what some lines are, for a figure's CSV."""
    for artist in drawn if isinstance(drawn, list) else [drawn]:
        artist.phasefit_name = series, part
    return drawn


def plain(text: object) -> str:
    """A user's text as a label: never mathtext, and never hidden from a legend by a leading underscore."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def readable_log(axis: Any, which: str = "y") -> None:
    """A logarithmic scale with plain numbers, and enough of them when it spans little."""
    for name in which:
        getattr(axis, f"set_{name}scale")("log")
        low, high = getattr(axis, f"get_{name}lim")()
        ticks = getattr(axis, f"{name}axis")
        if high / low < 6:
            ticks.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
        elif high / low < 300:  # it may hold only two powers of ten
            ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 40 else (1, 3)))
        else:
            ticks.set_major_locator(LogLocator(numticks=7))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ticks.set_minor_locator(NullLocator())


def png(canvas: Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    canvas.savefig(
        buffer, format="png", dpi=dpi, metadata={"Software": None}, pil_kwargs={"compress_level": 2}
    )
    return buffer.getvalue()
