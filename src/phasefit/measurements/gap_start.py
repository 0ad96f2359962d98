"""What a fit of two liquids frees, and where it starts: a model's defaults have one liquid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import expit, logit

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.quantities import TWO_LIQUIDS
from phasefit.declarations import Guess, Parameter, System, Values
from phasefit.fluids.base import Fluid

# The width of a prior, in a parameter's typical size. Assumed: it is to keep a ridge finite, and to say little else.
_WEAK = 5.0
_PULL = 0.02  # of the defaults, against the misses in ln a: it picks the nearest of several solutions
SPAN_IN_T, _SPAN_AT_THE_TOP = 10.0, 1.0  # K, over which the rows tell a slope in T
# Widths of a gap, in the logit of x.
_LEAST_WIDTH = 1.5  # at the start
_CLOSING = 3.0  # below which each liquid depends much on the energies of both
_VERY_WIDE = 13.0  # NRTL with alpha = 0.3 has a third liquid from about 16


def equal_masses(system: System) -> float:
    """The logit of x in a mixture of equal masses, near which most gaps close. Failing those, of equal amounts."""
    solvent, solute = system.solvent, system.solute
    if not (solvent and solute and solvent.has("M") and solute.has("M")):
        return 0.0
    return float(np.log(solvent.constant("M") / solute.constant("M")))


def is_closing(rows: pd.DataFrame) -> bool:
    """Whether the two liquids draw near each other."""
    poorer, richer = TWO_LIQUIDS
    return bool(logit(rows[richer].min()) - logit(rows[poorer].max()) < _CLOSING)


def for_a_gap(
    fluid: Fluid, parameters: Mapping[str, Parameter], rows: pd.DataFrame, p: Numeric
) -> dict[str, Parameter]:
    """The pair's parameters for these rows. Each liquid fixes one energy, and its slope if T was varied enough."""
    main = [item for item in fluid.declare() if item.main and item.scale]
    x = _typical_tie_line(fluid.system, rows)
    found = {name: item for name, item in parameters.items() if len(item.owner) == 2 and item.scale}
    if np.ptp(logit(x)) > _VERY_WIDE:
        for name, value in fluid.for_a_wide_gap().items():
            source = "assumed, since with the usual value a gap this wide would hold a third liquid"
            found[name] = replace(parameters[name], default=value, source=source)
    starts = _equal_activities(fluid, {**parameters, **found}, main, rows["T"].median(), p, x)
    fitted = list(starts)
    # A fluid with more main parameters, such as Huron and Vidal's rule, has its slopes among them.
    span = _SPAN_AT_THE_TOP if is_closing(rows) else SPAN_IN_T
    if len(main) <= min(len(TWO_LIQUIDS), len(rows) / 2) and np.ptp(rows["T"]) > span:
        fitted += fluid.slopes_in_T().values()
    return {
        name: replace(
            item,
            main=item.main or name in fitted,
            guess=Guess(_rounded(starts.get(name, item.default)), _WEAK * item.scale) if item.scale else None,
        )
        for name, item in found.items()
    }


def _equal_activities(
    fluid: Fluid,
    parameters: Mapping[str, Parameter],
    main: Sequence[Parameter],
    T: float,
    p: Numeric,
    x: Array,
) -> dict[str, float]:
    """The values of the `main` parameters that come nearest to making the two liquids `x` a tie line."""
    defaults, sizes = np.array([[item.default or 0.0, item.scale] for item in main]).reshape(-1, 2).T
    at = Conditions({"T": np.full(2, T)})

    def moved(steps: Array) -> dict[str, float]:
        found = defaults + sizes * steps
        return {item.name: float(np.clip(at, *item.bounds)) for item, at in zip(main, found, strict=True)}

    def misses(steps: Array) -> Array:
        z = fluid.system.feed(x)
        ln_gamma = fluid.ln_gamma(at, Values.of(parameters, moved(steps)))(p, z)
        apart = [np.diff(np.log(z[i]) + ln_gamma(i))[0] for i in range(len(z))]
        return np.array([*np.nan_to_num(apart), *(_PULL * steps)])

    with np.errstate(all="ignore"):
        return moved(optimize.least_squares(misses, 0 * sizes, ftol=1e-4, max_nfev=30).x) if main else {}


def _typical_tie_line(system: System, rows: pd.DataFrame) -> Array:
    """A liquid that was not measured mirrors the other one, by mass."""
    poorer, richer = (logit(rows[name].median()) for name in TWO_LIQUIDS)
    if np.isnan(poorer):
        poorer = min(2 * equal_masses(system) - richer, richer - _LEAST_WIDTH)
    if np.isnan(richer):
        richer = max(2 * equal_masses(system) - poorer, poorer + _LEAST_WIDTH)
    width = max(richer - poorer, _LEAST_WIDTH)
    return np.asarray(expit((poorer + richer) / 2 + np.array([-width, width]) / 2))


def _rounded(value: float | None) -> float:
    """So that a prior does not change with the last digits of a solver."""
    return float(f"{value or 0.0:.3g}")
