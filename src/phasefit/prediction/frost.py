"""Frost points: where a gas, cooled at constant pressure, first becomes saturated with its impurity."""

from collections.abc import Callable

import numpy as np

from phasefit.arrays import Array, Index, Mask
from phasefit.data.conditions import Conditions
from phasefit.data.display import per_cent
from phasefit.declarations import code_of
from phasefit.prediction.answer import Answer, Spread
from phasefit.prediction.predictor import Predictor, median_and_interval
from phasefit.prediction.values import melting_remarks, triple_point
from phasefit.progress import counted
from phasefit.solvers.stability import SPLITS

FROST_POINT = "frost point"
_STEPS, _FINE_STEPS = 180, 40
_QUESTIONS_AT_ONCE = 20
_SPACING = 5  # steps, or 4 % in T, over which the total uncertainty is nearly straight
_BENT = 0.03  # in the second difference of ln y. A gas's or a liquid's own is under a tenth of this.
_BEYOND_DOUBT = 4.0  # in ln y
_ERROR = 0.1  # in a solubility. It usually moves a frost point by 0.5 %; twice that is flagged.
_SENSITIVE = 1.01
_COLDEST = 0.25  # of the triple-point temperature, where every solid's vapour pressure is negligible


class Isobar:
    """Every draw's solubility from the triple point down, and a new measurement's `shift` and `scatter` about it."""

    def __init__(self, predictor: Predictor, p: float, T: Array, curves: Array, beyond: Array) -> None:
        self._predictor, self._p, self._T, self._curves = predictor, p, T, curves
        self._triple = triple_point(predictor)
        shift, self._scatter = beyond
        self._world = curves + shift

    def crossings(self, y: float) -> tuple[Array, Array]:
        """Of each draw, without and with the total uncertainty. +inf is above the range searched, -inf below."""
        credible = _first_crossing(self._T, self._curves - np.log(y))
        noisy = self._world + self._predictor.deviates() * self._scatter
        return credible, _first_crossing(self._T, noisy - np.log(y))

    def finer(self, credible: Array) -> Array:
        """A fine grid over the steps that hold nearly all the crossings."""
        if not len(found := credible[np.isfinite(credible)]):
            return self._T[:2]
        low, high = np.quantile(found, [0.02, 0.98])
        return np.geomspace(self._T[high <= self._T].min(), self._T[low >= self._T].max(), _FINE_STEPS)

    def answer(self, y: float, credible: Array, predictive: Array, said: list[str], phase: str) -> Answer:
        """`said` and `phase` are of the median frost point."""
        numbers = [*_summarise(credible), *np.roll(_summarise(predictive), -1)]
        excess = np.median(self._curves, axis=0) - np.log(y)
        flips = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        others = [float(_between(self._T[i], self._T[i + 1], excess[i], excess[i + 1])) for i in flips]
        remarks = self._shortfalls(credible, predictive)
        if np.isfinite(median := numbers[0]):
            others = [T for T in others if 0.99 * median > T]
            remarks += said + melting_remarks(self._predictor, median)
            # Where the isobar is flat, an error that the bands do not know of moves the answer far.
            warmer = _first_crossing(self._T, excess[None] + np.log(1 - _ERROR))[0]
            if np.isfinite(warmer) and warmer > _SENSITIVE * median:
                remarks.append(
                    f"the isobar is flat here: {100 * _ERROR:g} % less solubility would put it at {warmer:.3g} K"
                )
        if others:
            remarks.append(
                f"the saturation curve is also crossed at {', '.join(f'{T:.4g}' for T in others)} K"
            )
        return Answer(FROST_POINT, "K", Spread(*numbers), remarks, {"other_crossings": others}, phase, "T")

    def risk(self, T: float, y: float, excess: Array, frost: Answer, here: list[str], phase: str) -> Answer:
        """The margin above the frost point, and the chance that the gas saturates anywhere on its way to T.

        `excess` is by how many standard deviations y exceeds each draw's solubility at T, where `here` was remarked.
        """
        on_the_way = ((np.log(y) - self._world) / self._scatter)[:, self._T > T]
        if self._triple and self._triple < T:
            excess = np.where(np.isnan(excess), -np.inf, excess)  # it is too warm for any solid
        worst = np.maximum(excess, np.fmax.reduce(on_the_way, axis=1, initial=-np.inf))

        point = frost.spread
        where = "at the frost point, " if np.isfinite(point.median) else ""
        remarks = here + [where + text for text in frost.remarks if text not in here]
        mirrored = (
            point.median,
            point.high,
            point.low,
            point.predictive_high,
            point.predictive_low,
            point.predictive_median,
        )
        further = {"probability": self._predictor.chance(worst), "frost_point": point.median}
        return Answer(
            "freeze-out margin",
            "K",
            Spread(*(T - end for end in mirrored)),
            remarks,
            further,
            phase,
            "T",
            is_difference=True,
        )

    def _shortfalls(self, credible: Array, predictive: Array) -> list[str]:
        warm = f"the gas is already saturated at {self._T[0]:.4g} K, the warmest searched"
        if self._triple:
            warm = f"a liquid forms first, above the triple point ({self._triple:.5g} K)"
        reasons: dict[str, Callable[[Array], Mask]] = {
            warm: np.isposinf,
            f"there is no frost point down to {self._T[-1]:.3g} K": np.isneginf,
            self._why_lost(): np.isnan,
        }
        remarks = []
        for reason, test in reasons.items():
            share = max(test(credible).mean(), test(predictive).mean())
            if test(credible).mean() > 0.975:
                remarks.append(reason)
            elif share > 0.005:
                remarks.append(f"in {per_cent(share)} of the draws {reason}")
        return remarks

    def _why_lost(self) -> str:
        """What ends the model's answers on cooling."""
        lead, solved = self._predictor.lead, np.isfinite(self._curves).mean(axis=0) > 0.5
        ended = np.flatnonzero(np.maximum.accumulate(solved) & ~solved)
        if len(ended):
            reasons = lead.model.refusals(
                lead.observable.name,
                Conditions({"T": self._T[ended[0]], "p": self._p}),
                lead.model.resolve(lead.best),
            )
            for reason in (reason for reason, mask in reasons.items() if np.any(mask)):
                return f"no frost forms down to {self._T[ended[0] - 1]:.3g} K, where {reason}"
        return "the model loses its solution on cooling before any frost point"


def frost_points(predictor: Predictor, at: Conditions) -> list[Answer]:
    return _by_isobars(predictor, at, _frost_points)


def freeze_out(predictor: Predictor, at: Conditions) -> list[Answer]:
    return _by_isobars(predictor, at, _risks)


def _by_isobars(
    predictor: Predictor, at: Conditions, ask: Callable[[Predictor, Conditions, list[Isobar]], list[Answer]]
) -> list[Answer]:
    """Many questions go through the model together, since a flash of a few points costs as much as one of many."""
    rows: dict[int, Answer] = {}
    pieces = np.array_split(np.argsort(at["p"], kind="stable"), -(-at.size // _QUESTIONS_AT_ONCE))
    for piece in counted("finding frost points", pieces):
        part = Conditions({name: at[name][piece] for name in at})
        pressures, which = np.unique(part["p"], return_inverse=True)
        isobars = _isobars(predictor, pressures, part["y"].min())
        rows |= zip(piece.tolist(), ask(predictor, part, [isobars[index] for index in which]), strict=True)
    return [rows[index] for index in range(at.size)]


def _isobars(predictor: Predictor, pressures: Array, lowest: float) -> list[Isobar]:
    measured = predictor.lead.data.rows["T"]
    warmest = triple_point(predictor) or 1.3 * measured.max()
    T = np.geomspace(warmest, min(_COLDEST * warmest, 0.8 * measured.min()), _STEPS)
    curves = _together(predictor.feed_curves, [T] * len(pressures), pressures)
    is_mixed = bool(predictor.lead.model.system.shares)
    nodes = [_nodes(each, lowest) if is_mixed else np.arange(_STEPS) for each in curves]
    errors = _together(lambda at: np.stack(predictor.beyond(at)), [T[own] for own in nodes], pressures)
    return [
        Isobar(predictor, p, T, curve, _interpolated(error, own))
        for p, curve, error, own in zip(pressures, curves, errors, nodes, strict=True)
    ]


def _together(function: Callable[[Conditions], Array], grids: list[Array], pressures: Array) -> list[Array]:
    """`function` along each grid of temperatures at its own pressure, in one call."""
    sizes = list(map(len, grids))
    found = function(Conditions({"T": np.concatenate(grids), "p": np.repeat(pressures, sizes)}))
    return np.split(found, np.cumsum(sizes)[:-1], axis=-1)


def _nodes(curves: Array, lowest: float) -> Index:
    """The steps at which a mixture's total uncertainty is worked out: all where the isobar bends, and some others."""
    curve, steps = curves.mean(axis=0), np.arange(_STEPS)
    bends = ~(np.abs(np.diff(curve, 2)) < _BENT) & np.isfinite(curve[1:-1])
    is_node = np.pad(bends, 1) | (steps % _SPACING == 0)
    # Once the feed is saturated beyond all doubt, colder steps change no answer.
    is_node &= ~np.pad(np.maximum.accumulate(curve < np.log(lowest) - _BEYOND_DOUBT), (_SPACING, 0))[:_STEPS]
    return np.flatnonzero(is_node)


def _interpolated(values: Array, nodes: Index) -> Array:
    """At every step, from those at the `nodes` along the last axis."""
    if len(nodes) == _STEPS:
        return values
    return np.asarray(values @ [np.interp(np.arange(_STEPS), nodes, unit) for unit in np.eye(len(nodes))])


def _frost_points(predictor: Predictor, at: Conditions, isobars: list[Isobar]) -> list[Answer]:
    rough, predictive = zip(*map(Isobar.crossings, isobars, at["y"]), strict=True)
    grids, credible = list(map(Isobar.finer, isobars, rough)), []
    for first, T, curves, y in zip(
        rough, grids, _together(predictor.feed_curves, grids, at["p"]), at["y"], strict=True
    ):
        again = _first_crossing(T, curves - np.log(y))
        credible.append(np.where(np.isfinite(again) & (first >= T[-1]) & (first <= T[0]), again, first))
    medians = np.array([_summarise(each)[0] for each in credible])
    found = np.isfinite(medians)
    T = np.where(found, medians, [grid[0] for grid in grids])
    # The feed is named as it is just before the solid forms.
    phases = np.where(found, predictor.lead.phases(at.moved(T=1.001 * T)), "").tolist()
    said = _remarks(predictor, T, at["p"])
    return list(map(Isobar.answer, isobars, at["y"], credible, predictive, said, phases))


def _risks(predictor: Predictor, at: Conditions, isobars: list[Isobar]) -> list[Answer]:
    state = Conditions({"T": at["T"], "p": at["p"]})
    shift, scatter = predictor.beyond(state)
    excess = (np.log(at["y"]) - predictor.feed_curves(state) - shift) / scatter
    frost, said = _frost_points(predictor, at, isobars), _remarks(predictor, at["T"], at["p"])
    return list(map(Isobar.risk, isobars, at["T"], at["y"], excess.T, frost, said, predictor.lead.phases(at)))


def _remarks(predictor: Predictor, T: Array, p: Array) -> list[list[str]]:
    """A feed may split in two, so that is no reason to withhold its frost point."""
    found = predictor.remarks(Conditions({"T": T, "p": p}))
    return [[text for text in texts if code_of(text) != SPLITS.code] for texts in found]


def _first_crossing(T: Array, excess: Array) -> Array:
    """Where each row of `excess` first turns negative as T falls; NaN if the model fails before that."""
    # At a low pressure the warm end has no solid at all, so the search starts where there is one.
    started = np.maximum.accumulate(np.isfinite(excess), axis=1)
    ended = started & ~(excess > 0)
    step, draws = ended.argmax(axis=1), np.arange(len(excess))
    with np.errstate(all="ignore"):
        crossing = _between(T[step - 1], T[step], excess[draws, step - 1], excess[draws, step])
    never = np.where(started[:, -1], -np.inf, np.nan)
    return np.where(ended.any(axis=1), np.where(step == 0, np.inf, crossing), never)


def _between(warm: Array, cold: Array, above: Array, below: Array) -> Array:
    """ln y is nearly straight in 1/T."""
    return np.asarray(1 / (1 / warm + (1 / cold - 1 / warm) * above / (above - below)))


def _summarise(crossings: Array) -> Array:
    # A draw whose model failed on the way down had met no frost point by then.
    return median_and_interval(np.where(np.isnan(crossings), -np.inf, crossings))
