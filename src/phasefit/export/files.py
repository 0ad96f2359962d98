"""Choose the system and the format, and write the files."""

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from phasefit.errors import InputError, unknown
from phasefit.export.fitted import Fitted, NeedsSetting
from phasefit.export.to_clapeyron import to_clapeyron
from phasefit.export.to_coolprop import to_coolprop
from phasefit.export.to_equations import to_equations
from phasefit.export.to_feos import to_feos
from phasefit.export.to_simulators import PAGE_MARK, to_aspen, to_chemsep, to_dwsim
from phasefit.export.to_teqp import to_teqp
from phasefit.export.to_thermo import to_thermo
from phasefit.files import write_atomic
from phasefit.inference.solution import DRAWS
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit

_FORMATS: dict[str, Callable[[Fitted], dict[str, Any]]] = {
    "teqp": to_teqp,
    "thermo": to_thermo,
    "coolprop": to_coolprop,
    "feos": to_feos,
    "clapeyron": to_clapeyron,
    "aspen": to_aspen,
    "dwsim": to_dwsim,
    "chemsep": to_chemsep,
    "equations": to_equations,
}
Exported = dict[str, Any] | list[dict[str, Any]]


def exported(fit: Fit, curves: list[FittedCurve], to: str, draws: int | None) -> Exported:
    """The least-squares optimum, or a list of so many draws. For Clapeyron and FeOs each is its files, by name."""
    program = to.lower().removesuffix(".jl")
    if program not in _FORMATS:
        raise unknown("program", to, _FORMATS)
    lead = curves[0]
    if draws is None:
        return _FORMATS[program](Fitted(fit, curves, lead.best.given, program))
    if not 1 <= draws < DRAWS:
        raise InputError(f"--draws is {draws}. Give 1 to {DRAWS - 1}.")
    columns = {name: np.broadcast_to(value, (DRAWS, 1)) for name, value in lead.draws.given.items()}
    sets = [{name: float(column[index, 0]) for name, column in columns.items()} for index in range(draws)]
    return [_FORMATS[program](Fitted(fit, curves, given, program)) for given in sets]


def programs_for(fit: Fit) -> dict[str, str]:
    """The first program that takes the fit, with any setting that it needs."""
    for program in _FORMATS:
        try:
            exported(fit, fit.of_system(None, None, None), program, None)
        except NeedsSetting as refusal:
            return {program: refusal.setting}
        except InputError:
            continue
        return {program: ""}
    return {}


def warnings_of(content: Exported) -> list[str]:
    first = content[0] if isinstance(content, list) else content
    return list((json.loads(first["about.json"]) if "about.json" in first else first["phasefit"])["warnings"])


def is_folder(content: Exported) -> bool:
    return "about.json" in (content[0] if isinstance(content, list) else content)


def page_of(content: Exported) -> str:
    """The text for a simulator, with one page for each draw. Empty for any other program."""
    return "\n".join(
        part["page"] for part in (content if isinstance(content, list) else [content]) if "page" in part
    )


def write(content: Exported, path: Path, force: bool) -> None:
    """A file or folder that is there is replaced only if it is an earlier export, or with `force`."""
    files: dict[Path, str] = {}
    if not is_folder(content):
        files[path] = page_of(content) or json.dumps(content, indent=1, allow_nan=False) + "\n"
    else:
        parts = (
            {f"draw-{i:04}": part for i, part in enumerate(content, 1)}
            if isinstance(content, list)
            else {"": content}
        )
        files = {path / place / name: text for place, part in parts.items() for name, text in part.items()}
    for place in files:
        mark = place.with_name("about.json") if is_folder(content) else place
        if place.exists() and not force and not _is_export(mark):
            raise InputError(f"{place} exists, and is not an export. Choose another --out, or use --force.")
    if is_folder(content):
        _remove_earlier(path, but=files)
    for place, text in files.items():
        write_atomic(place, text)


def _is_export(mark: Path) -> bool:
    content = mark.read_bytes() if mark.is_file() else b""
    return b'"total_uncertainty"' in content or content.startswith(PAGE_MARK.encode())


def _remove_earlier(path: Path, but: Collection[Path]) -> None:
    """Draws of an earlier export would pass for this one's. A user's own files stay."""
    names = {place.name for place in but}  # all that is known of an export by a release that listed none
    for place in (path, *path.glob("draw-[0-9][0-9][0-9][0-9]")):
        if not _is_export(mark := place / "about.json"):
            continue
        try:
            ours = {*json.loads(mark.read_bytes())["files"], mark.name}
        except (ValueError, KeyError, TypeError):
            ours = names
        for file in list(place.iterdir()):
            if file.name in ours and file not in but:
                file.unlink()
        if place != path and not any(place.iterdir()):
            place.rmdir()
