"""JSON that `teqp.make_model` takes."""

from typing import Any

from phasefit.export import references
from phasefit.export.fitted import Fitted
from phasefit.export.molecules import Molecules
from phasefit.fluids.cubic.alpha import PENG_ROBINSON_1978, SOAVE_1972
from phasefit.fluids.cubic.fluid import Cubic
from phasefit.fluids.cubic.forms import PENG_ROBINSON, REDLICH_KWONG
from phasefit.fluids.cubic.twu import Twu
from phasefit.fluids.helmholtz.multifluid import Multifluid
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.fluids.helmholtz.saft.polar import DEBYE_SQUARED, LONGEST


def classical_kind(fitted: Fitted, cubic: Cubic) -> str:
    """For a program whose PR and SRK each come with their own alpha."""
    kinds = {(PENG_ROBINSON, PENG_ROBINSON_1978): "PR", (REDLICH_KWONG, SOAVE_1972): "SRK"}
    if not (kind := next((name for parts, name in kinds.items() if parts == (cubic.form, cubic.alpha)), "")):
        raise fitted.refusal("it has another alpha function for this equation")
    return kind


def to_teqp(fitted: Fitted) -> dict[str, Any]:
    fluid = fitted.fluid
    if isinstance(fluid, Cubic):
        alphas, about = fitted.alphas(fluid), fitted.about_a_cubic(fluid, translated=False)
        model: dict[str, Any] = {
            "Tcrit / K": fitted.each("Tc"),
            "pcrit / Pa": fitted.each("pc"),
            "acentric": fitted.omegas(fluid),
            "kmat": fitted.k_matrix(),
        }
        if isinstance(fluid.alpha, Twu):
            model |= {"type": "PR", "alpha": [{"type": "Twu", "c": own} for own in alphas]}
            return {"kind": "cubic", "model": model, "phasefit": about}
        return {"kind": classical_kind(fitted, fluid), "model": model, "phasefit": about}
    if isinstance(fluid, PcSaft):
        return _pc_saft(Molecules(fitted, fluid))
    if not isinstance(fluid, Multifluid):
        raise fitted.refusal()
    if not all(
        link.pair.first.runs_in_teqp and link.pair.second.runs_in_teqp
        for link in references.links(fitted, fluid)
    ):
        raise fitted.refusal(
            "it cannot evaluate the association term of one of these fluids. Try --to coolprop"
        )
    pairs, functions = references.pairs(fitted, fluid)
    departure = functions or "[]"  # teqp takes an empty list only as text
    whole = {"components": references.fluids(fitted), "root": "", "BIP": pairs, "departure": departure}
    return {"kind": "multifluid", "model": whole, "phasefit": fitted.about(references.CARRIED)}


def _pc_saft(molecules: Molecules) -> dict[str, Any]:
    fitted, records = molecules.fitted, molecules.records
    if molecules.bonds:
        raise molecules.refusal("its association term is CPA's or SAFT-VR Mie's, and not PC-SAFT's")
    if any(own.q for own in records):
        raise molecules.refusal("its term for quadrupoles differs from ours")
    if len({own.m > LONGEST for own in records if own.mu}) > 1:
        raise molecules.refusal("it has another rule for the dipoles of a short and a long molecule")
    coefficients = [
        {"name": item.label, "m": own.m, "sigma_Angstrom": own.sigma, "epsilon_over_k": own.epsilon_k}
        | {"BibTeXKey": "phasefit"}
        for item, own in zip(fitted.components, records, strict=True)
    ]
    for entry, own in zip(coefficients, records, strict=True):
        if own.mu:
            reduced = DEBYE_SQUARED * own.mu**2 / (own.m * own.epsilon_k * own.sigma**3)
            entry |= {"(mu^*)^2": reduced, "nmu": 1}
    model = {"coeffs": coefficients, "kmat": fitted.k_matrix()}
    return {"kind": "PCSAFT", "model": model, "phasefit": molecules.about()}
