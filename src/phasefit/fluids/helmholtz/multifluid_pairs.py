"""What is published for a pair of reference fluids: its reducing parameters and its departure function."""

import json
import math
import tomllib
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from phasefit.arrays import Numeric
from phasefit.species.reference import ReferenceFluid, load_fluid

_BECKMUELLER = "Beckmüller et al., J. Phys. Chem. Ref. Data 50 (2021) 013102 (second-hand, from CoolProp)"


class Reducing(NamedTuple):
    """The parameters of GERG's reducing functions. Swapping the two fluids inverts each beta."""

    betaT: Numeric = 1.0
    gammaT: Numeric = 1.0
    betaV: Numeric = 1.0
    gammaV: Numeric = 1.0


class ReferencePair:
    """`table` is the value of multifluid's option `pairs`."""

    def __init__(self, first: ReferenceFluid, second: ReferenceFluid, table: str = "teqp") -> None:
        self.first, self.second = first, second
        # The spin isomers of hydrogen have no pairs of their own, and take the normal gas's.
        numbers = [fluid.cas.rstrip("op") for fluid in (first, second)]
        listed = _listed_pairs(table).get(frozenset(numbers), {})
        self.weight, self.function = listed.get("F", 0.0), listed.get("function", "")
        self._listed, self.defaults, self.was_fitted = listed, Reducing(), False
        self.source = "the Lorentz-Berthelot rules (assumed: teqp has no parameters for this pair)"
        if "xi" in listed:
            listed = listed | self._from_linear(listed["xi"], listed["zeta"])._asdict()
        if listed:
            swapped = listed["CAS1"] != numbers[0]
            self.defaults = Reducing(
                *(listed[key] ** (-1 if swapped and "beta" in key else 1) for key in Reducing._fields)
            )
            self.source = listed.get("source") or f"{listed['BibTeX']}, in teqp"
            if self.defaults == Reducing():
                self.source += " (assumed: never fitted)"
            elif numbers != [first.cas, second.cas]:
                self.source += " (assumed: that of the normal gas)"
            else:
                self.was_fitted = True

    @cached_property
    def terms(self) -> dict[str, Any]:
        """Of the departure function, in teqp's format."""
        if "departure" in self._listed:
            terms = self._listed["departure"]
            powers = sum(not eta for eta in terms["eta"])
            return {
                "Name": self.function,
                "aliases": [],
                "type": "Gaussian+Exponential",
                "Npower": powers,
                **terms,
            }
        functions = _read("mixture_departure_functions")
        return next(item for item in functions if self.function in (item["Name"], *item["aliases"]))

    def listing(self, reducing: Reducing) -> dict[str, Any]:
        """The pair in the format of teqp's and CoolProp's files."""
        names = {
            "Name1": self.first.name,
            "Name2": self.second.name,
            "CAS1": self.first.cas,
            "CAS2": self.second.cas,
        }
        return names | {
            "F": self.weight,
            **({"function": self.function} if self.weight else {}),
            **reducing._asdict(),
        }

    @cached_property
    def in_teqp(self) -> Any:
        import teqp

        pairs, functions = (
            json.dumps([self.listing(self.defaults)]),
            json.dumps([self.terms] if self.weight else []),
        )
        names = [self.first.name, self.second.name]
        return teqp.build_multifluid_model(names, teqp.get_datapath(), pairs, departurepath=functions)

    def _from_linear(self, xi: float, zeta: float) -> Reducing:
        """Lemmon's Tr = x1 T1 + x2 T2 + x1 x2 xi, and likewise vr with zeta, in GERG's form."""
        (T1, v1), (T2, v2) = ((fluid.T_reducing, fluid.v_reducing) for fluid in (self.first, self.second))
        gammaV = 4 * (v1 + v2 + zeta) / (math.cbrt(v1) + math.cbrt(v2)) ** 3
        return Reducing(gammaT=(T1 + T2 + xi) / (2 * math.sqrt(T1 * T2)), gammaV=gammaV)


reference_pair = cache(ReferencePair)


@cache
def _listed_pairs(table: str) -> dict[frozenset[str], dict[str, Any]]:
    pairs = _read("mixture_binary_pairs")
    if table != "teqp":
        for pair in tomllib.loads(Path(__file__).with_name(f"{table}.toml").read_text("utf-8"))["pair"]:
            first, second = (load_fluid(name).cas for name in pair["fluids"])
            named = {"function": "-".join([*pair["fluids"], table]), "source": _BECKMUELLER}
            pairs.append({"CAS1": first, "CAS2": second, "F": 1.0, **named, **pair})
    return {frozenset((pair["CAS1"], pair["CAS2"])): pair for pair in pairs}


def _read(name: str) -> list[dict[str, Any]]:
    import teqp

    return list(json.loads(Path(teqp.get_datapath(), "dev", "mixtures", f"{name}.json").read_text("utf-8")))
