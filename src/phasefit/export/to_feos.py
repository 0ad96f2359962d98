"""The files of pure and binary records that `feos.Parameters.from_json` reads."""

import json
from itertools import combinations
from typing import Any

from phasefit.export.fitted import Fitted
from phasefit.export.molecules import Molecules
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.species.pc_saft import SaftParameters


def to_feos(fitted: Fitted) -> dict[str, str]:
    """By file name. about.json has the names to ask the others for."""
    if not isinstance(fitted.fluid, PcSaft):
        raise fitted.refusal("we write only pc-saft for it")
    molecules, k = Molecules(fitted, fitted.fluid), fitted.k_matrix()
    identifiers = [
        {"name": item.label} | ({"cas": item.species.cas} if item.species.cas else {})
        for item in fitted.components
    ]
    pure = list(map(_pure_record, identifiers, molecules.molar_masses(), molecules.records))
    binary = []
    for i, j in combinations(range(len(pure)), 2):
        record: dict[str, Any] = {"id1": identifiers[i], "id2": identifiers[j], "k_ij": k[i][j]}
        if bond := fitted.fluid.cross_bond(fitted.values, fitted.order[i], fitted.order[j]):
            record["association_sites"] = [
                {"kappa_ab": float(bond.kappa), "epsilon_k_ab": float(bond.epsilon)}
            ]
        binary.append(record)
    files = {"pure.json": pure, "binary.json": binary}
    about = {"names": [item.label for item in fitted.components], "files": list(files), **molecules.about()}
    return {name: json.dumps(item, indent=1) + "\n" for name, item in {**files, "about.json": about}.items()}


def _pure_record(identifier: dict[str, str], mass: float, own: SaftParameters) -> dict[str, Any]:
    record = {"identifier": identifier, "molarweight": mass}
    record |= own.model_dump(include={"m", "sigma", "epsilon_k", "mu", "q"}, exclude_defaults=True)
    if own.na or own.nb:
        of_a_site = {"na", "nb", "kappa_ab", "epsilon_k_ab"} if own.kappa_ab else {"na", "nb"}
        record["association_sites"] = [own.model_dump(include=of_a_site)]
    return record
