"""A table of two liquids as one table for each. The two are analysed apart, and scatter differently."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from phasefit.arrays import Array
from phasefit.data.dataset import Dataset, name_rows
from phasefit.data.quantities import TWO_LIQUIDS
from phasefit.declarations import System
from phasefit.errors import InputError
from phasefit.fluids.excess_gibbs.estimates import are_miscible
from phasefit.measurements.gap_start import equal_masses, is_closing

POORER, RICHER = TWO_LIQUIDS
# Assumed, and all by mass, since the critical compositions of small molecules lie far closer together that way.
_OPEN = 0.25  # a step between neighbouring fractions that is the gap itself
_CRITICAL = 3.5  # the largest |logit| of a critical point: from 3 % to 97 %
_BROAD = 1.5  # the least range of logits in a curve that goes over its top
_STEADY = 0.8  # a rank correlation of T with x, above which a curve keeps one direction


def by_branch(dataset: Dataset, system: System) -> list[Dataset]:
    """The liquid that is poorer in solute, and then the richer, as far as the table has them."""
    frame, notes, warnings = dataset.frame.copy(), list(dataset.notes), list(dataset.warnings)
    given = [name for name in ("x", *TWO_LIQUIDS) if name in frame]
    if not given or "T" not in frame:
        raise InputError(
            f"Two liquids need the columns (T, x_I, x_II) or (T, x), but {dataset.id} has "
            f"({', '.join(dataset.quantities)}). Map the columns with --column."
        )
    if given in ([POORER], [RICHER]):
        return [dataset]
    common = frame.drop(columns=[prefix + name for name in given for prefix in ("", "u_")], errors="ignore")
    parts = [
        common.assign(
            x=frame[name], u_x=frame.get(f"u_{name}", np.nan), column=name, line=frame.index
        ).dropna(subset="x")
        for name in given
    ]
    rows = pd.concat(parts, ignore_index=True)
    used = rows[(rows["excluded"] == "") & rows["x"].between(0, 1, "neither")]
    if "x" not in given and used["column"].nunique() == 2:
        richer = used.groupby("column")["x"].median().idxmax()
        tie_line = rows.groupby("line")["x"]
        is_richer = (rows["x"] > tie_line.transform("mean")).where(
            tie_line.transform("nunique") == 2, rows["column"] == richer
        )
        if (turned := is_richer != (rows["column"] == RICHER)).any():
            notes.append(f"{POORER} has the larger x, so the liquids change names: {name_rows(rows[turned])}")
    else:
        shift = equal_masses(system)
        divide = expit(shift + _divide(logit(used["x"].to_numpy()) - shift, used["T"].to_numpy()))
        is_richer = rows["x"] > divide
        if 0 < divide < 1:
            notes.append(f"rows with x below {divide:.3g} are taken as {POORER}, and the others as {RICHER}")
        else:
            own, other = (POORER, RICHER) if divide else (RICHER, POORER)
            warnings.append(
                f"All rows are taken as the liquid with the {'smaller' if divide else 'larger'} x, {own}. "
                f"If they are of the other, or of both, give them under {other}."
            )
    found: list[Dataset] = []
    for name, part in ((POORER, rows[~is_richer]), (RICHER, rows[is_richer])):
        if len(part):
            part = part.drop(columns=["column", "line"]).rename(columns={"x": name, "u_x": f"u_{name}"})
            unit = dataset.units.get(name, dataset.units.get("x", ""))
            found.append(
                replace(
                    dataset,
                    id=f"{dataset.id} ({name})" if 0 < is_richer.mean() < 1 else dataset.id,
                    frame=part.dropna(axis="columns", how="all"),
                    units={key: dataset.units[key] for key in dataset.units if key in part} | {name: unit},
                    notes=tuple(notes),
                    warnings=() if found else tuple(warnings),
                )
            )
    return found


def two_liquids_of(dataset: Dataset, datasets: Sequence[Dataset]) -> pd.DataFrame | None:
    """All the fitted rows of two liquids of a table's substances, in fractions of its solute."""
    found, pair = [], (dataset.solute, dataset.solvent)
    for other in datasets:
        if TWO_LIQUIDS.keys() & set(other.frame) and len(other.used):
            rows = other.used.reindex(columns=["T", "p", *TWO_LIQUIDS])
            if (other.solute, other.solvent) == pair:
                found.append(rows)
            elif (other.solvent, other.solute) == pair:
                found.append(rows.assign(**{POORER: 1 - rows[RICHER], RICHER: 1 - rows[POORER]}))
    return pd.concat(found, ignore_index=True) if found else None


def miscible_pairs(system: System, datasets: Sequence[Dataset]) -> frozenset[tuple[int, int]]:
    """By UNIFAC at the temperatures of the system's rows, unless a binary table has the pair's two liquids."""
    assert system.rows is not None
    split = [{*other.components} for other in datasets if TWO_LIQUIDS.keys() & set(other.frame)]
    temperatures = system.rows["T"].agg(["min", "max"]).tolist()
    return frozenset(
        (i, j)
        for (i, first), (j, second) in combinations(enumerate(system.components), 2)
        if {first.formula, second.formula} not in split and are_miscible([first, second], temperatures)
    )


def one_curve(dataset: Dataset, two_liquids: pd.DataFrame | None) -> str:
    """The name of a branch's whole table, if the two branches draw near each other. Otherwise empty.

    Their misses then have one scatter. With one each, a fit would follow one side closely and give up the other.
    """
    if two_liquids is None or not (own := TWO_LIQUIDS.keys() & set(dataset.frame)):
        return ""
    return dataset.id.removesuffix(f" ({min(own)})") if is_closing(two_liquids) else ""


def _divide(u: Array, T: Array) -> float:
    """The logit of the mass fraction that parts the two branches. It is infinite if all rows are of one."""
    if not len(u):
        return np.inf
    order = np.argsort(u)
    u, T = u[order], T[order]
    between, is_broad = (u[1:] + u[:-1]) / 2, np.ptp(u) > _BROAD
    for height in (T, -T):  # a dome, and a bowl
        top = int(height.argmax())
        is_inside = 0 < top < len(u) - 1 and abs(u[top]) < _CRITICAL and is_broad
        if is_inside and min(_trend(height[: top + 1]), -_trend(height[top:])) > _STEADY:
            return float(between[top - 1 + np.diff(u[top - 1 : top + 2]).argmax()])
    if len(steps := np.diff(expit(u))) and steps.max() > _OPEN:
        return float(between[steps.argmax()])
    middle = float(u[0] + u[-1]) / 2
    is_a_loop = is_broad and abs(middle) < _CRITICAL / 2 and abs(_trend(T)) < _STEADY
    return middle if is_a_loop else -np.copysign(np.inf, middle)


def _trend(values: Array) -> float:
    """Spearman's correlation with their order."""
    ranks = pd.Series(values).rank()
    return float(np.corrcoef(ranks, ranks.index)[0, 1]) if ranks.nunique() > 1 else 0.0
