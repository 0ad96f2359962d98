"""CSV files for the `userlocations` of Clapeyron.jl.

It takes whatever the files leave out from its own tables, under a component's label, so they leave nothing out.
"""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from phasefit.export import references
from phasefit.export.fitted import Fitted, Matrix
from phasefit.export.liquids import CARRIED, Liquid
from phasefit.export.molecules import Molecules
from phasefit.fluids.activity import Activity
from phasefit.fluids.cubic.fluid import Cubic
from phasefit.fluids.cubic.forms import PENG_ROBINSON, REDLICH_KWONG
from phasefit.fluids.cubic.twu import Twu
from phasefit.fluids.excess_gibbs.nrtl import NonRandomTwoLiquid
from phasefit.fluids.excess_gibbs.unifac import Unifac
from phasefit.fluids.excess_gibbs.uniquac import Uniquac
from phasefit.fluids.excess_gibbs.wilson import Wilson
from phasefit.fluids.helmholtz.multifluid import Multifluid
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.fluids.helmholtz.saft.polar import LONGEST


class _Model(NamedTuple):
    constructor: str
    keywords: str  # in Julia
    files: dict[str, str]
    about: dict[str, Any]
    components: str = ""  # in Julia, where they are more than their labels


def to_clapeyron(fitted: Fitted) -> dict[str, str]:
    """By file name. about.json has the call that reads the others."""
    fluid, labels = fitted.fluid, [item.label for item in fitted.components]
    if isinstance(fluid, Cubic):
        model = _cubic(fitted, fluid, labels)
    elif isinstance(fluid, Multifluid):
        model = _multifluid(fitted, fluid, labels)
    elif isinstance(fluid, PcSaft):
        # Under a label that its own tables have, it would add their sites and their pairs' energies.
        labels = [f"phasefit_{label}" for label in labels]
        model = _pc_saft(Molecules(fitted, fluid), labels)
    elif isinstance(fluid, Activity):
        model = _activity(Liquid(fitted, fluid), labels)
    else:
        raise fitted.refusal()
    call = f"{model.constructor}({model.components or json.dumps(labels)}; {model.keywords})"
    about = {"call": call, "files": list(model.files), **model.about}
    return model.files | {"about.json": json.dumps(about, indent=1) + "\n"}


def _cubic(fitted: Fitted, cubic: Cubic, labels: Sequence[str]) -> _Model:
    alphas, zeros = list(zip(*fitted.alphas(cubic), strict=True)), [0.0] * len(labels)
    pure: dict[str, Sequence[float]] = {
        "Tc": fitted.each("Tc"),
        "Pc": fitted.each("pc"),
        "acentricfactor": fitted.omegas(cubic),
        "Mw": [1000 * mass for mass in fitted.molar_masses()],
    }
    if isinstance(cubic.alpha, Twu):
        pure |= dict(zip("LMN", alphas, strict=True)) | {"v_shift": fitted.each("c")}
        parts = (
            'alpha = TwuAlpha, translation = ConstantTranslation, translation_userlocations = ["like.csv"]'
        )
    else:  # Its PR78Alpha and SoaveAlpha have other coefficients than ours for kappa. This takes kappa itself.
        pure |= {"c1": alphas[0], "c2": zeros, "c3": zeros}
        parts = "alpha = MathiasCopemanAlpha"
    pairs = {"k": fitted.k_matrix(), "l": fitted.matrix(lambda _: 0.0)}
    return _Model(
        {PENG_ROBINSON: "PR", REDLICH_KWONG: "SRK"}[cubic.form],
        f'{parts}, userlocations = ["like.csv", "unlike.csv"], alpha_userlocations = ["like.csv"]',
        {"like.csv": _singles(labels, pure), "unlike.csv": _pairs(labels, pairs)},
        fitted.about_a_cubic(cubic, translated=True),
    )


def _activity(liquid: Liquid, labels: Sequence[str]) -> _Model:
    excess, fitted, own, components = liquid.fluid.excess, liquid.fitted, {}, ""
    if type(excess) is NonRandomTwoLiquid:
        by_power = liquid.energies(0)
        pairs = {"a": by_power[0], "b": by_power[-1], "c": liquid.alphas(0)[0]}
        constructor, files = "NRTL", {"unlike.csv": _pairs(labels, pairs, both_ways=True)}
    elif type(excess) is Uniquac:
        pairs = {"a": np.negative(liquid.energies(-1)[-1]).tolist()}  # its tau is exp(-a / T)
        constructor, files = "UNIQUAC", {"unlike.csv": _pairs(labels, pairs, both_ways=True)}
        masses = [1000 * mass for mass in fitted.molar_masses()]
        own = liquid.sizes() | {"q_p": liquid.sizes()["q"], "Mw": masses}
    elif type(excess) is Unifac:
        constructor, (components, files) = "UNIFAC", _groups(liquid, excess, labels)
    elif type(excess) is Wilson:
        raise fitted.refusal(
            "its Wilson model has a ratio of liquid volumes that this one lacks. Fit nrtl instead"
        )
    else:
        raise fitted.refusal()
    liquid.require_ideal_vapour()
    pure, about = _peng_robinson_constants(fitted), fitted.about(CARRIED)
    if own or pure:
        files = {"like.csv": _singles(labels, pure | own), **files}
    locations = f"userlocations = {json.dumps(list(files))}"
    if pure:
        keywords = f'puremodel = PR, {locations}, pure_userlocations = ["like.csv"]'
        about["warnings"].append(
            "Clapeyron takes its vapour pressures from its `puremodel`, Peng-Robinson. They differ from this fit's."
        )
    else:
        keywords = f"puremodel = BasicIdeal, {locations}"
        about["warnings"].append(
            "A component lacks the constants of Peng-Robinson, so Clapeyron gets no model of the pure liquids. "
            "It gives activity coefficients, and no pressures."
        )
    return _Model(constructor, keywords, files, about, components)


def _groups(liquid: Liquid, unifac: Unifac, labels: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The components with their groups, and the groups' files. Their labels are none that its own tables have."""
    counts = liquid.group_counts(unifac)
    names = [f"subgroup{group.number}" for group in counts]
    components = []
    for label, column in zip(labels, zip(*counts.values(), strict=True), strict=True):
        own = ", ".join(f'"{name}" => {count}' for name, count in zip(names, column, strict=True) if count)
        components.append(f'("{label}", [{own}])')
    sizes = {"R": [group.R for group in counts], "Q": [group.Q for group in counts]}
    interactions = dict(zip("ABC", liquid.group_interactions(unifac), strict=True))
    files = {"sizes.csv": _singles(names, sizes), "unlike.csv": _pairs(names, interactions, both_ways=True)}
    return f"[{', '.join(components)}]", files


def _peng_robinson_constants(fitted: Fitted) -> dict[str, list[float]]:
    """Empty if a component lacks one."""
    species = [item.species for item in fitted.components]
    columns = (("Tc", "Tc", 1), ("Pc", "pc", 1), ("acentricfactor", "omega", 1), ("Mw", "M", 1000))
    if not all(item.has(ours) for item in species for _, ours, _ in columns):
        return {}
    return {theirs: [factor * item.constant(ours) for item in species] for theirs, ours, factor in columns}


def _multifluid(fitted: Fitted, model: Multifluid, labels: Sequence[str]) -> _Model:
    if any(link.pair.weight for link in references.links(fitted, model)):
        raise fitted.refusal(
            "this pair has a departure function, which we cannot write for it. Try --to coolprop"
        )
    tables = {
        f"{kind}_{theirs}": fitted.matrix(
            lambda pair, name=kind + ours: fitted.values[pair.name(name)],  # type: ignore[misc]
            lambda pair, name=kind + ours: fitted.values[pair.name(name)] ** (-1 if "beta" in name else 1),  # type: ignore[misc]
        )
        for kind in ("beta", "gamma")
        for ours, theirs in (("T", "T"), ("V", "v"))
    }
    files = {
        # Both orders, since it inverts a beta only where its own table has none for the other order.
        "unlike.csv": _pairs(labels, tables, both_ways=True),
        "departure.csv": _table("unlike", [["species1", "species2", "F", "parameters"]]),
    }
    fluids = references.fluids(fitted)
    for label, fluid in zip(labels, fluids, strict=True):
        # It mixes the critical states where GERG mixes the reducing ones. Helium's differ by 4 % in density.
        reducing = fluid["EOS"][0]["STATES"]["reducing"]
        fluid["STATES"]["critical"] |= {key: reducing[key] for key in ("T", "rhomolar")}
        fluid["EOS"][0].pop("SUPERANCILLARY", None)  # whose critical state it would prefer
        files[f"{label}.json"] = json.dumps(fluid)
    keywords = (
        'pure_userlocations = ["."], mixing_userlocations = ["unlike.csv"], '
        f'departure_userlocations = ["@REPLACE/departure.csv"], Rgas = {fluids[0]["EOS"][0]["gas_constant"]}'
    )
    return _Model("MultiFluid", keywords, files, fitted.about(references.CARRIED))


def _pc_saft(molecules: Molecules, labels: Sequence[str]) -> _Model:
    fitted, records = molecules.fitted, molecules.records
    dipoles, quadrupoles = [own for own in records if own.mu], [own for own in records if own.q]
    if len(dipoles) + len(quadrupoles) > 1:
        raise molecules.refusal("it has other rules for two polar moments in one mixture")
    if any(own.m > LONGEST for own in quadrupoles):
        raise molecules.refusal("it has another rule for the quadrupole of a long molecule")
    columns = {"segment": "m", "sigma": "sigma", "epsilon": "epsilon_k", "n_H": "na", "n_e": "nb"}
    constructor, moments = "PCSAFT", {}
    if dipoles:
        constructor, moments = "PCPSAFT", {"dipole": "mu"}
    if quadrupoles:
        constructor, moments = "QPCPSAFT", {"dipole": "mu", "quadrupole": "q"}
    pure = {theirs: [getattr(own, ours) for own in records] for theirs, ours in (columns | moments).items()}
    for counts in ("n_H", "n_e"):
        if any(count % 1 for count in pure[counts]):
            raise molecules.refusal("it takes only whole numbers of sites")
        pure[counts] = list(map(int, pure[counts]))
    files = {"like.csv": _singles(labels, {"Mw": molecules.molar_masses()} | pure)}
    if fitted.fluid.pairs:
        files["unlike.csv"] = _pairs(labels, {"k": fitted.k_matrix()})
    rows: list[Sequence[object]] = []
    for (i, j), bond in molecules.bonds.items():
        # Its bond's volume goes with the arithmetic mean of the two sigmas, and ours with the geometric one.
        first, second = records[i].sigma, records[j].sigma
        volume = bond.kappa * (2 * math.sqrt(first * second) / (first + second)) ** 3
        rows.append([labels[i], "H", labels[j], "e", bond.epsilon, volume])
    if rows:
        header = ["species1", "site1", "species2", "site2", "epsilon_assoc", "bondvol"]
        files["assoc.csv"] = _table("assoc", [header, *rows])
    return _Model(constructor, f"userlocations = {json.dumps(list(files))}", files, molecules.about())


def _singles(labels: Sequence[str], columns: Mapping[str, Sequence[float]]) -> str:
    return _table("like", [["species", *columns], *zip(labels, *columns.values(), strict=True)])


def _pairs(labels: Sequence[str], tables: Mapping[str, Matrix], both_ways: bool = False) -> str:
    places = (permutations if both_ways else combinations)(range(len(labels)), 2)
    rows = [[labels[i], labels[j], *(table[i][j] for table in tables.values())] for i, j in places]
    return _table("unlike", [["species1", "species2", *tables], *rows])


def _table(kind: str, rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [["Clapeyron Database File"], [f"phasefit [csvtype = {kind}]"], *rows]
    )
    return text.getvalue()
