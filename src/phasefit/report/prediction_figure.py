"""A table of predictions as curves with their bands."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from phasefit.data import units
from phasefit.errors import InputError
from phasefit.report.prediction_text import condition_columns
from phasefit.report.prediction_units import in_display_units
from phasefit.report.style import figure, plain, readable_log, series_color
from phasefit.report.subject import named_solute
from phasefit.report.symbols import axis_label


def prediction_figure(table: pd.DataFrame) -> Figure:
    """Along the condition with most values, a curve for each value of the others. Flagged states are crossed."""
    if table.attrs.get("envelope") and table["p_atm"].nunique() >= max(table["y"].nunique(), 2):
        return _on_the_envelope(table[table["variant"] == "stacked"] if "variant" in table else table)
    table = in_display_units(table)
    along, *others = sorted(condition_columns(table), key=lambda name: -table[name].nunique())
    if table[along].nunique() < 2:
        raise InputError("A plot needs a range of conditions. Give one, such as --T '40:60:21 K'.")
    quantities = table.groupby(["quantity", "unit"], sort=False)
    canvas, axes = figure(1, len(quantities), height=4.6)
    for axis, ((quantity, unit), rows) in zip(axes, quantities, strict=True):
        groups = list(rows.groupby(others)) if others else [((), rows)]
        if len(groups) > 14:
            raise InputError(
                f"That would be {len(groups)} curves. Plot 14 or fewer, or write a table with --csv."
            )
        for index, (levels, group) in enumerate(groups):
            color, group = series_color(index, len(groups)), group.sort_values(along, kind="stable")
            if "variant" in group:
                for _, own in group[group["variant"] != "stacked"].groupby("variant"):
                    axis.plot(own[along], own["median"], ":", color=color, linewidth=0.8)
                group = group[group["variant"] == "stacked"]
            x = group[along]
            axis.fill_between(
                x, group["predictive_low"], group["predictive_high"], color=color, alpha=0.15, linewidth=0
            )
            axis.fill_between(x, group["low"], group["high"], color=color, alpha=0.4, linewidth=0)
            label = ", ".join(_with_unit(name, level) for name, level in zip(others, levels, strict=True))
            axis.plot(x, group["median"], color=color, linewidth=1.2, label=plain(label or "median"))
            flagged = group[group["remark"] != ""]
            axis.plot(flagged[along], flagged["median"], "x", color=color, markersize=4, markeredgewidth=0.8)
        axis.set(xlabel=plain(along))
        name = named_solute(str(quantity), table.attrs.get("solute"))
        axis.set_ylabel(plain(f"{name} ({unit})" if unit else name))
        for which, values in (("x", rows[along]), ("y", rows["median"])):
            if values.min() > 0 and values.max() > 30 * values.min():
                readable_log(axis, which)
    axes[0].legend(fontsize=9, frameon=False)
    note = "Dark: 95 % credible. Light: 95 % predictive. ×: flagged in the table."
    canvas.supxlabel(note + (" Dotted: each variant." if "variant" in table else ""), fontsize=8)
    return canvas


def _on_the_envelope(table: pd.DataFrame) -> Figure:
    """The freeze-out line of each impurity level, on the feed's p-T diagram."""
    canvas, (axis,) = figure(height=5.0)
    wanted, levels, table = table.attrs["units"], table["y"], in_display_units(table)
    pressure = table.attrs["headers"]["p"]
    p, bubble, dew = (
        units.from_si(column, wanted[name])
        for name, column in zip("pTT", np.transpose(table.attrs["envelope"]), strict=True)
    )
    axis.fill_betweenx(p, bubble, dew, color="0.9", linewidth=0, label="gas + liquid")
    axis.plot(bubble, p, dew, p, color="0.45", linewidth=0.9)
    groups = list(table.groupby(levels))
    for index, (level, rows) in enumerate(groups):
        color, rows = series_color(index, len(groups)), rows.sort_values(pressure)
        axis.fill_betweenx(
            rows[pressure],
            rows["predictive_low"],
            rows["predictive_high"],
            color=color,
            alpha=0.25,
            linewidth=0,
        )
        axis.plot(
            rows["median"],
            rows[pressure],
            color=color,
            linewidth=1.3,
            label=f"freeze-out of {units.from_si(level, wanted['y']):.5g} {wanted['y']}".strip(),
        )
    # The region goes on below the lowest pressure that was tried, so the axis starts there.
    lowest = min(p.min(), table[pressure].min())
    axis.set(xlabel=axis_label("T", wanted["T"]), ylabel=pressure, ylim=(lowest, None))
    axis.legend(fontsize=9, frameon=False)
    canvas.supxlabel("A solid forms to the left of a line. Bands are 95 % predictive.", fontsize=8)
    return canvas


def _with_unit(name: str, level: float) -> str:
    quantity, _, unit = name.partition(" / ")
    return f"{level:.5g} {unit}" if quantity in ("T", "p") else f"{quantity} = {level:.4g} {unit}".strip()
