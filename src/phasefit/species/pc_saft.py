"""A substance's PC-SAFT parameters, under the names that FeOs gives them, and FeOs's files of them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from phasefit.errors import InputError
from phasefit.species.files import plain_name, study_table

FITTED = "fitted"  # the origin of those that phasefit makes

_OF_A_SITE = ("na", "nb", "kappa_ab", "epsilon_k_ab")
_NOT_NEEDED = ("identifier", "molarweight", "viscosity", "diffusion", "thermal_conductivity")


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, strict=True)


class Spread(_Record):
    """Standard uncertainties of what the parameters give for the saturated liquid at T_ref."""

    T_ref: float = Field(gt=0)
    level: float = Field(gt=0)  # of ln p
    slope: float = Field(gt=0)  # of d ln p / d(1/T), in K
    volume: float = Field(gt=0)  # of ln v
    source: str = "given in the study"
    estimated: bool = False  # no measured vapour pressure lies behind them


class SaftParameters(_Record):
    """The limits admit any molecule, and no length in nm or m."""

    m: float = Field(ge=0.2, le=200)
    sigma: float = Field(ge=1, le=20)  # Å
    epsilon_k: float = Field(ge=1, le=5000)  # K
    mu: float = Field(default=0.0, ge=0)  # D
    q: float = 0.0  # D Å
    na: float = Field(default=0.0, ge=0)  # donor sites
    nb: float = Field(default=0.0, ge=0)  # acceptor sites
    kappa_ab: float = Field(default=0.0, ge=0)  # 0 for sites that bond only where a pair's parameters say so
    epsilon_k_ab: float = Field(default=0.0, ge=0, le=20_000)  # K
    source: str = "given in the study"
    # The value of the option pure_parameters that led to them. Those with none hold whatever it is.
    origin: str = ""
    spread: Spread | None = None

    @model_validator(mode="after")
    def _bonds_have_sites(self) -> "SaftParameters":
        if self.kappa_ab and self.epsilon_k_ab and not (self.na or self.nb):
            raise ValueError("it has kappa_ab but no sites, so add na and nb")
        if self.epsilon_k_ab and not self.kappa_ab:
            raise ValueError("it has epsilon_k_ab but no kappa_ab")
        return self


def validated(table: Any, where: str) -> SaftParameters:
    try:
        return SaftParameters.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
    key = ".".join(map(str, fault["loc"]))
    cause = {
        "missing": f"{key} is missing",
        "extra_forbidden": f"{key} is no parameter of PC-SAFT",
        "value_error": str(fault.get("ctx", {}).get("error")),
    }.get(fault["type"], f"{key or 'it'} is {fault['input']!r}. {fault['msg']}")
    raise InputError(f"{where}: {cause}. Give m, sigma in Å and epsilon_k in K as numbers, as FeOs has them.")


def from_feos_file(file: str, label: str, name: str, cas: str) -> SaftParameters:
    """The record with this CAS number, or else with one of these names."""
    records = _records(file)
    names = {plain_name(label), plain_name(name)}

    def is_named(record: Mapping[str, Any]) -> bool:
        return any(plain_name(str(record["identifier"].get(key))) in names for key in ("name", "iupac_name"))

    found = [item for item in records if cas and item["identifier"].get("cas") == cas]
    if len(found) != 1:
        unnumbered = [item for item in records if not (cas and item["identifier"].get("cas"))]
        found = list(filter(is_named, found or unnumbered)) or found
    substance = f"{name} (CAS {cas})" if cas else name
    if not found:
        raise InputError(
            f"{file} has no parameters for {substance}. Add them there, or as pc_saft under {study_table(label)} "
            "in a study; or leave out pure_parameters, and phasefit fits its own."
        )
    if len(found) > 1:
        listed = ", ".join(str(item["identifier"].get("name")) for item in found[:6])
        raise InputError(f"{file} has {len(found)} records for {substance}: {listed}. Keep one of them.")
    where = f"{file}, {substance}"
    return validated(
        _flat(found[0], where) | {"source": f"from the file {Path(file).name}", "origin": file}, where
    )


def _records(file: str) -> list[dict[str, Any]]:
    try:
        records = json.loads(Path(file).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"pure_parameters: cannot read {file}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is not JSON ({error}). Give a file of pure records in FeOs's format."
        ) from None
    if not isinstance(records, list) or not all(
        isinstance(item, dict) and isinstance(item.get("identifier"), dict) for item in records
    ):
        raise InputError(
            f"{file} is not a file of FeOs's pure records. That is a list like "
            '[{"identifier": {"cas": "142-82-5"}, "m": 3.48, "sigma": 3.80, "epsilon_k": 238.4}].'
        )
    return records


def _flat(record: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Earlier releases of FeOs kept the parameters under model_record, with those of the sites among them."""
    own = record["model_record"] if isinstance(record.get("model_record"), dict) else record
    flat = {key: value for key, value in own.items() if key not in _NOT_NEEDED}
    sites = flat.pop("association_sites", None) or [{}]
    is_simple = isinstance(sites, list) and len(sites) == 1 and isinstance(sites[0], dict)
    if not is_simple or flat.pop("nc", 0) or sites[0].get("nc"):
        raise InputError(
            f"{where}: phasefit takes one entry of association_sites, with {', '.join(_OF_A_SITE)} and no nc. "
            "Use a parameter set of that form."
        )
    flat |= {key: value for key, value in sites[0].items() if key not in ("id", "nc")}
    return {key: value for key, value in flat.items() if value is not None}
