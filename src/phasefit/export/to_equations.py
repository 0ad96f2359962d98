"""A cubic in no program's terms: its equations, every number in them, and a state to check one's own code by."""

from dataclasses import replace
from typing import Any

import numpy as np

from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.export.fitted import Fitted
from phasefit.export.liquids import CARRIED
from phasefit.fluids.cubic.fluid import Cubic
from phasefit.fluids.cubic.mixing import HuronVidal
from phasefit.fluids.cubic.twu import Twu

_CUBIC = (
    "p = R T / (v + c - b) - a / ((v + c + delta1 b) (v + c + delta2 b))",
    "b = sum_i x_i b_i, with b_i = omega_b R Tc_i / pc_i",
    "c = sum_i x_i c_i",
    "a_i = omega_a alpha_i (R Tc_i)^2 / pc_i",
)
_SOAVE = "alpha_i = (1 + kappa_i (1 - sqrt(T / Tc_i)))^2"
_TWU = "alpha_i = (T / Tc_i)^(N_i (M_i - 1)) exp(L_i (1 - (T / Tc_i)^(M_i N_i)))"
_CLASSICAL = "a = sum_i sum_j x_i x_j (1 - k_ij) sqrt(a_i a_j)"
_HURON_VIDAL = (
    f"{_CLASSICAL} - b gE / Lambda",
    "gE / (R T) = sum_i x_i (sum_j x_j tau_ji G_ji) / (sum_j x_j G_ji)",
    "G_ij = exp(-nonrandomness_ij tau_ij), with tau_ij = tau_a_ij + tau_b_ij / T",
)
_IN_T = "Each quantity of a pair lists three matrices Q, and is Q[0]_ij + Q[1]_ij T + Q[2]_ij T^2"
_CHECKED_AT = 1e7  # Pa, at which most mixtures are one dense phase


def to_equations(fitted: Fitted) -> dict[str, Any]:
    fitted = replace(fitted, takes_terms_in_T=True)
    if not isinstance(cubic := fitted.fluid, Cubic):
        raise fitted.refusal("only a cubic equation of state is written out so")
    form, is_twu = cubic.form, isinstance(cubic.alpha, Twu)
    constants = {"R": R} | {name: getattr(form, name) for name in ("delta1", "delta2", "omega_a", "omega_b")}
    pure = {name: fitted.each(name) for name in ("Tc", "pc")}
    pure["c"] = fitted.each("c") if cubic.is_translated else [0.0] * len(fitted.order)
    pure |= zip("LMN" if is_twu else ["kappa"], np.transpose(fitted.of_alpha(cubic)).tolist(), strict=True)
    mixing: tuple[str, ...] = (_CLASSICAL,)
    pairs = {"k": fitted.symmetric_in_T("k12")}
    if isinstance(cubic.mixing, HuronVidal):
        mixing, constants["Lambda"] = _HURON_VIDAL, cubic.mixing.Lambda
        pairs |= {f"tau_{letter}": fitted.directed_in_T(letter) for letter in "ab"}
        pairs["nonrandomness"] = fitted.symmetric_in_T("alpha")
    return {
        "description": cubic.description,
        "equations": [*_CUBIC, _TWU if is_twu else _SOAVE, *mixing, _IN_T],
        "units": "SI: K, Pa, m3/mol and J/mol",
        "constants": constants,
        "components": pure,
        "pairs": pairs,
        "check": _check(fitted, cubic),
        "phasefit": fitted.about(rf"k_|k12|Tc\d|pc\d|omega\d|twu_|c\d|{CARRIED}"),
    }


def _check(fitted: Fitted, cubic: Cubic) -> dict[str, Any]:
    """The densest root, in an equimolar mixture."""
    T, x = cubic.system.middle_T, [1 / len(fitted.order)] * len(fitted.order)
    with np.errstate(all="ignore"):
        state = cubic.equation(Conditions({"T": np.array([T])}), fitted.values)(_CHECKED_AT, x, "liquid")
    ln_phi = [np.ravel(state.ln_phi(i)).item() for i in fitted.order]
    return {"T": T, "p": _CHECKED_AT, "x": x, "v": 1 / np.ravel(state.density).item(), "ln_phi": ln_phi}
