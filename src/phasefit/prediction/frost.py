"""Frost points: where a gas, cooled at constant pressure, first becomes saturated with its impurity."""

from collections.abc import Callable

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.data.conditions import Conditions
from phasefit.data.display import per_cent
from phasefit.declarations import code_of
from phasefit.prediction.answer import Answer, Spread
from phasefit.prediction.predictor import Predictor, median_and_interval
from phasefit.prediction.values import melting_remarks, triple_point
from phasefit.solvers.stability import SPLITS

FROST_POINT = "frost point"
_STEPS = 180
_ERROR = 0.1  # in a solubility. It usually moves a frost point by 0.5 %; twice that is flagged.
_SENSITIVE = 1.01
_COLDEST = 0.25  # of the triple-point temperature, where every solid's vapour pressure is negligible


class Isobar:
    """Every draw's solubility from the triple point down, ready for any impurity level."""

    def __init__(self, predictor: Predictor, p: float) -> None:
        self._predictor, self._p = predictor, p
        self._triple = triple_point(predictor)
        measured = predictor.lead.data.rows["T"]
        warmest = self._triple or 1.3 * measured.max()
        self._T = np.geomspace(warmest, min(_COLDEST * warmest, 0.8 * measured.min()), _STEPS)
        self._curves = predictor.feed_curves(self._at(self._T))
        shift, self._scatter = predictor.beyond(self._at(self._T))
        self._world = self._curves + shift

    def frost_points(self, y: float) -> tuple[Array, Array]:
        """Of each draw, without and with the total uncertainty. +inf is above the range searched, -inf below."""
        credible = _first_crossing(self._T, self._curves - np.log(y))
        noisy = self._world + self._predictor.deviates() * self._scatter
        predictive = _first_crossing(self._T, noisy - np.log(y))
        # Once more on a fine grid, over the steps that hold nearly all the crossings.
        if len(found := credible[np.isfinite(credible)]):
            low, high = np.quantile(found, [0.02, 0.98])
            fine = np.geomspace(self._T[high <= self._T].min(), self._T[low >= self._T].max(), 40)
            again = _first_crossing(fine, self._predictor.feed_curves(self._at(fine)) - np.log(y))
            credible = np.where(
                np.isfinite(again) & (credible >= fine[-1]) & (credible <= fine[0]), again, credible
            )
        return credible, predictive

    def answer(self, y: float) -> Answer:
        credible, predictive = self.frost_points(y)
        numbers = [*_summarise(credible), *np.roll(_summarise(predictive), -1)]
        excess = np.median(self._curves, axis=0) - np.log(y)
        flips = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        others = [float(_between(self._T[i], self._T[i + 1], excess[i], excess[i + 1])) for i in flips]
        remarks = self._shortfalls(credible, predictive)
        if np.isfinite(median := numbers[0]):
            others = [T for T in others if 0.99 * median > T]
            remarks += self._remarks(median) + melting_remarks(self._predictor, median)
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
        # The feed is named as it is just before the solid forms.
        phase = self._phase(1.001 * median, y) if np.isfinite(median) else ""
        return Answer(FROST_POINT, "K", Spread(*numbers), remarks, {"other_crossings": others}, phase, "T")

    def risk(self, T: float, y: float) -> Answer:
        """The margin above the frost point, and the chance that the gas saturates anywhere on its way to T."""
        frost, state = self.answer(y), self._at(T)
        shift, scatter = self._predictor.beyond(state)
        excess = ((np.log(y) - self._predictor.feed_curves(state) - shift) / scatter)[:, 0]
        on_the_way = ((np.log(y) - self._world) / self._scatter)[:, self._T > T]
        if self._triple and self._triple < T:
            excess = np.where(np.isnan(excess), -np.inf, excess)  # it is too warm for any solid
        worst = np.maximum(excess, np.fmax.reduce(on_the_way, axis=1, initial=-np.inf))

        here = self._remarks(T)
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
            self._phase(T, y),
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

    def _remarks(self, T: float) -> list[str]:
        """A feed may split in two, so that is no reason to withhold its frost point."""
        return [text for text in self._predictor.remarks(self._at(T))[0] if code_of(text) != SPLITS.code]

    def _phase(self, T: float, y: float) -> str:
        return self._predictor.lead.phases(Conditions({"T": T, "p": self._p, "y": y}))[0]

    def _why_lost(self) -> str:
        """What ends the model's answers on cooling."""
        lead, solved = self._predictor.lead, np.isfinite(self._curves).mean(axis=0) > 0.5
        ended = np.flatnonzero(np.maximum.accumulate(solved) & ~solved)
        if len(ended):
            reasons = lead.model.refusals(
                lead.observable.name,
                self._at(self._T[ended[0]]),
                lead.model.resolve(lead.best),
            )
            for reason in (reason for reason, mask in reasons.items() if np.any(mask)):
                return f"no frost forms down to {self._T[ended[0] - 1]:.3g} K, where {reason}"
        return "the model loses its solution on cooling before any frost point"

    def _at(self, T: Array | float) -> Conditions:
        return Conditions({"T": T, "p": self._p})


def frost_points(predictor: Predictor, at: Conditions) -> list[Answer]:
    return _by_isobar(predictor, at, lambda isobar, index: isobar.answer(at["y"][index]))


def freeze_out(predictor: Predictor, at: Conditions) -> list[Answer]:
    return _by_isobar(predictor, at, lambda isobar, index: isobar.risk(at["T"][index], at["y"][index]))


def _by_isobar(predictor: Predictor, at: Conditions, ask: Callable[[Isobar, int], Answer]) -> list[Answer]:
    rows = {}
    for p in np.unique(at["p"]):
        isobar = Isobar(predictor, p)
        for index in np.flatnonzero(at["p"] == p).tolist():
            rows[index] = ask(isobar, index)
    return [rows[index] for index in range(at.size)]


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
