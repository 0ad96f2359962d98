"""A volume translation: v = v of the cubic - c. It mends liquid densities, and moves no equilibrium of fluids."""

from phasefit.constants import R
from phasefit.declarations import Parameter
from phasefit.fluids.base import Component
from phasefit.fluids.cubic.twu import GENERALISED, PUBLISHED, published_record


def constant_translation(component: Component) -> Parameter:
    """Péneloux, Rauzy and Fréze, Fluid Phase Equilib. 8 (1982) 7, for Peng and Robinson's form."""
    species, number = component
    Tc, pc, omega = (species.constant(key) for key in ("Tc", "pc", "omega"))
    size = 1e6 * R * Tc / pc  # cm3/mol, of which a liquid fills about a tenth
    value, share, source = size * (0.0198 * min(omega, 1.48) - 0.0065), 0.008, GENERALISED
    if record := published_record(species):
        value, share, source = 1e6 * record["TwuPRc"], 0.002, PUBLISHED
    source = f"{source}; uncertainty assumed"
    if species.has("c"):
        value, source = 1e6 * species.constant("c"), species.source("c")
        share = 1e6 * (species.uncertainty("c") or 0) / size or share
    return Parameter(
        f"c{number}",
        float(f"{value:.5g}"),
        "cm3/mol",
        f"volume translation of {species.formula}",
        bounds=(-0.07 * size, 0.07 * size),
        uncertainty=share * size,
        scale=0.01 * size,
        source=source,
        owner=(species.formula,),
        family="c",
    )
