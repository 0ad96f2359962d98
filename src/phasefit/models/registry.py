"""Models by name: those shipped, and those that other packages register."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any

from phasefit.errors import InputError, unknown

if TYPE_CHECKING:
    from phasefit.models.base import Model

FLUIDS = {
    "lj-virial": "fluids.virial.lj_virial.LennardJonesGas",
    "beattie-bridgeman": "fluids.virial.beattie_bridgeman.BeattieBridgeman",
    "peng-robinson": "fluids.cubic.fluid.PengRobinson",
    "srk": "fluids.cubic.fluid.SoaveRedlichKwong",
    "tc-pr": "fluids.cubic.fluid.TranslatedConsistent",
    "multifluid": "fluids.helmholtz.multifluid.Multifluid",
    "pc-saft": "fluids.helmholtz.saft.fluid.PcSaft",
    "nrtl": "fluids.activity.NRTLLiquid",
    "wilson": "fluids.activity.WilsonLiquid",
    "uniquac": "fluids.activity.UniquacLiquid",
    "unifac": "fluids.activity.UnifacLiquid",
    "ideal": "fluids.virial.ideal.IdealGas",
}
_SHIPPED = FLUIDS | {
    "solid-solution": "models.solid_solution.SolidSolution",
    "sublimation": "models.solid_pressure.Sublimation",
    "snider-herrington": "models.snider_herrington.SniderHerrington",
    "krichevsky-kasarnovsky": "models.krichevsky_kasarnovsky.KrichevskyKasarnovsky",
    "apelblat": "models.correlations.Apelblat",
    "lambda-h": "models.correlations.LambdaH",
    "chrastil": "models.correlations.Chrastil",
    "mendez-santiago-teja": "models.correlations.MendezSantiagoTeja",
    "keesom": "models.keesom.Keesom",
}


def model_names() -> list[str]:
    """The shipped models, then those in the entry-point group `phasefit.models`. None is imported."""
    return list(dict.fromkeys([*_SHIPPED, *sorted(_plugins())]))


def find_model(name: str) -> "type[Model]":
    """The model of that name. A plug-in cannot take the name of a shipped model."""
    if name in _SHIPPED:
        module, _, attribute = _SHIPPED[name].rpartition(".")
        found = getattr(import_module(f"phasefit.{module}"), attribute)
        model: type[Model] = import_module("phasefit.models.joined").join(found) if name in FLUIDS else found
        return model
    plugin = _plugins().get(name)
    if plugin is None:
        raise unknown("model", name, model_names())
    try:
        loaded = plugin.load()
        model = import_module("phasefit.models.user").as_model(loaded)
    except Exception as error:  # importing another package can raise anything
        raise InputError(
            f"The model {name!r} could not be loaded from {plugin.value} ({type(error).__name__}: {error}). "
            "Mend or uninstall the package that registers it."
        ) from error
    return model


def is_shipped(name: str) -> bool:
    return name in _SHIPPED


def make_model(
    name: Any,
    solute: str | None = None,
    solvent: str | None = None,
    cosolute: str | None = None,
    *,
    components: str | Sequence[str] = (),
    constants: str = "recommended",
    species: Mapping[str, Mapping[str, Any]] | None = None,
    **options: Any,
) -> "Model":
    """A model for use alone, from its name or your own class. `species` defines or overrides constants.

    >>> model = make_model("lj-virial", "CO2", "H2", constants="ewald1955", size_rule="lorentz")
    >>> float(model.predict(T="190 K", p="60.6 atm")["y"].round(4)[0])
    0.0143
    """
    from phasefit.data.fractions import component_names
    from phasefit.declarations import System

    model = (
        find_model(name) if isinstance(name, str) else import_module("phasefit.models.user").as_model(name)
    )
    others: Sequence[str] = ()
    if names := component_names(components):
        if solute or solvent:
            raise InputError("`components` names every substance. Leave out the solute and the solvent.")
        solvent, solute, *others = names if len(names) > 2 else names[::-1]
    looked_up: dict[str, Any] = {
        "constants": constants,
        "overrides": species,
        "any_name": model.takes_any_name,
    }
    return model(System.of(solute, solvent, cosolute, others=others, **looked_up), options)


def _plugins() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="phasefit.models")}
