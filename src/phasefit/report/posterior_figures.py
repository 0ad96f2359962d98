"""The posterior and its convergence."""

import math
import textwrap
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasefit.arrays import Array
from phasefit.data.source import with_unit
from phasefit.prediction.fitted import Fit
from phasefit.report.style import COLORS, Canvas, named, panel, plain
from phasefit.report.symbols import symbol

MOST_SHOWN = 7
_BINS, _INTERVAL = 28, (0.025, 0.975)
_TRACE, _MARGIN = 1.2, 0.4  # inches


def _shown(fit: Fit, names: Iterable[str]) -> dict[str, tuple[Array, float]]:
    """By label, the draws and the best value of the first few parameters that vary, in numbers near 1."""
    shown, summary, draws = {}, fit.summary, fit.chains
    for name in [name for name in names if np.ptp(draws[name]) > 0][:MOST_SHOWN]:
        power = math.floor(math.log10(np.abs(np.quantile(draws[name], [0.05, 0.95])).max() or 1))
        power = 0 if -3 <= power <= 4 else power
        unit = f"{f'1e{power}' if power else ''} {summary.parameters[name].unit}".strip()
        label = plain(textwrap.fill(with_unit(symbol(name), unit), 20, break_on_hyphens=False))
        shown[label] = (draws[name] / 10.0**power, summary.parameters[name].best / 10.0**power)
    return shown


def corner_figure(fit: Fit) -> Figure | None:
    """Without the fitted scatters, unless they are all there is: they say little, and would take most of its time."""
    names = [name for name in fit.chains if fit.summary.parameters[name].role != "scatter"]
    if not (shown := _shown(fit, names) or _shown(fit, fit.chains)):
        return None
    table = np.column_stack([values.ravel() for values, _ in shown.values()])
    table = table[:: 1 + len(table) // 40_000]
    side = min(2.2 + 1.4 * len(shown), 10.0)
    canvas = Canvas(figsize=(side, side))
    ranges = [tuple(np.quantile(c, [0.002, 0.998]) + np.ptp(c) * np.array([-1e-6, 1e-6])) for c in table.T]
    (_corner if len(shown) > 1 else _histogram)(canvas, table, ranges, list(shown))
    vars(canvas)["phasefit_table"] = pd.DataFrame(table, columns=[" ".join(label.split()) for label in shown])
    for axis, (_, best) in zip(canvas.axes[:: len(shown) + 1], shown.values(), strict=True):
        axis.axvline(best, color=COLORS[1], linewidth=1)
    canvas.subplots_adjust(left=1.15 / side, bottom=1.15 / side)
    for axis in canvas.axes:
        axis.tick_params(labelsize=8)
        shift = -0.62 / (side * axis.get_position().width)
        axis.xaxis.set_label_coords(0.5, shift)
        axis.yaxis.set_label_coords(shift, 0.5)
    return canvas


def _corner(canvas: Figure, table: Array, ranges: list[tuple[float, ...]], labels: list[str]) -> None:
    with warnings.catch_warnings():
        # corner imports ArviZ, which announces its coming changes.
        warnings.simplefilter("ignore", FutureWarning)
        import corner

    corner.corner(
        table,
        fig=canvas,
        bins=_BINS,
        range=ranges,
        labels=labels,
        color=COLORS[0],
        levels=(0.68, 0.95),
        smooth=1.0,
        quantiles=_INTERVAL,
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        max_n_ticks=4,
        label_kwargs={"fontsize": 9},
        quiet=True,
    )


def _histogram(canvas: Figure, table: Array, ranges: list[tuple[float, ...]], labels: list[str]) -> None:
    """A corner plot of one parameter, which is the usual case, without the time that corner takes to load."""
    axis, (low, high) = canvas.add_subplot(), ranges[0]
    axis.stairs(*np.histogram(table, _BINS, (low, high)), color=COLORS[0])
    for end in np.quantile(table, _INTERVAL):
        axis.axvline(end, color=COLORS[0], linestyle="--")
    axis.set(xlim=(low, high), xlabel=labels[0], yticks=[])
    axis.locator_params(axis="x", nbins=3)
    axis.ticklabel_format(axis="x", useOffset=False)


def convergence_figure(fit: Fit) -> Figure | None:
    """For each ensemble, its walkers' quantiles step by step, and its own histogram."""
    if not (shown := _shown(fit, fit.chains)):
        return None
    height = _MARGIN + _TRACE * len(shown)
    canvas = Canvas(figsize=(8.0, height))
    for row, (label, (values, _)) in enumerate(shown.items(), 1):
        trace, ends = panel(canvas), np.quantile(values, [0.001, 0.999])
        trace.set_position((0.14, 1 - row * _TRACE / height, 0.84, (_TRACE - 0.15) / height))
        last = values.shape[1]
        for ensemble, color in zip(values, COLORS, strict=False):
            steps = np.arange(0, len(ensemble), 1 + len(ensemble) // 200)
            levels = (0.1, 0.5, 0.9)
            lines = trace.plot(
                steps + 1, np.quantile(ensemble[steps], levels, axis=1).T, color=color, linewidth=0.6
            )
            for line, level in zip(lines, levels, strict=True):
                named(line, f"quantile {level}", f"ensemble {COLORS.index(color) + 1}")
            # Beyond the last step, since axes of its own would double the time to draw.
            density, edges = np.histogram(ensemble, 30, tuple(ends), density=True)
            bars = last * (1.04 + 0.1 * density * np.ptp(ends) / 2)
            trace.plot(np.repeat(bars, 2), np.repeat(edges, 2)[1:-1], color=color, linewidth=0.8)
        trace.set_ylabel(label, fontsize=8)
        trace.yaxis.set_label_coords(-0.11, 0.5)
        trace.set_xticks([1, last] if row == len(shown) else [])
    trace.set_xlabel("step after warm-up")
    trace.xaxis.set_label_coords(0.4, -0.12)
    return canvas
