"""The study file, format 1. It is data: nothing in it runs."""

import itertools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from phasefit.data.display import Display
from phasefit.data.fractions import component_names
from phasefit.data.quantities import Phases
from phasefit.errors import InputError, unknown

FORMAT = 1
AUTO = "auto"  # as a model: choose one
# What a variant may change, and of that, what makes sense for one model only.
_VARIED = ("model", "constants", "set", "free", "parameters", "noise", "total", "derived", "species")
_OF_THE_MODEL = ("set", "free", "parameters", "derived")

Amount = Annotated[float | str, Field(union_mode="smart")]
Setting = Annotated[
    int | float | str, BeforeValidator(lambda given: str(given) if isinstance(given, Path) else given)
]
Names = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Section(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return given

    def plain(self) -> dict[str, Any]:
        """Only what differs from the defaults."""
        return self.model_dump(exclude_defaults=True)


def _short_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda given: given if isinstance(given, Mapping | Section) else {key: given})


def _all_or_nothing(given: Any) -> Any:
    return (
        dict.fromkeys(("discrepancy", "laboratory", "constants"), given) if isinstance(given, bool) else given
    )


def _are_units(text: str) -> str:
    Display.of(text)
    return text


class NoiseSection(Section):
    kind: Literal["full", "scatter", "stated"] | None = None
    carry: bool | None = None
    extra: bool | None = None
    duplicates: bool | None = None
    robust: bool | None = None
    tails: float | None = Field(default=None, gt=0)
    scale: Literal["dataset", "isobar", "isotherm", "none"] | None = None
    scale_uncertainty: Amount | None = None
    background: bool | None = None
    impurity: str | None = None
    weights: dict[str, Annotated[float, Field(gt=0)]] = {}  # of each row, by its laboratory


class TotalSection(Section):
    """Each is a size, or false to switch that part off."""

    discrepancy: bool | Amount = True
    departure: bool | Amount = True
    laboratory: bool | Amount = True
    laboratory_T: bool | Amount = True
    constants: bool = True


class ParameterSection(Section):
    value: Amount | None = None
    min: Amount | None = None
    max: Amount | None = None
    prior: Literal["uniform", "normal", "lognormal", "loguniform"] | None = None
    mean: Amount | None = None
    sd: Amount | None = None
    expr: str | None = None
    scale: float | None = Field(default=None, gt=0)
    unit: str = ""
    uncertainty: float | None = Field(default=None, ge=0)
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1)]] | None = None
    source: str = ""


class DerivedSection(Section):
    expr: str
    unit: str = ""


class PublishedSection(Section):
    parameter: str
    value: Amount
    source: str


class DataSection(Section):
    source: str
    solute: str | None = None
    solvent: str | None = None
    cosolute: str | None = None
    components: Annotated[list[str], BeforeValidator(component_names)] = []
    where: Names = []
    include: Names = []
    uncertainty: dict[str, str] = {}
    sheet: str | None = None
    columns: dict[str, str] = {}
    fixed: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sets: list[int] = []
    model: str | None = None
    options: dict[str, Setting] = {}
    phases: Phases | None = None
    observables: Names = []
    noise: Annotated[NoiseSection, _short_for("kind")] = NoiseSection()
    rename: dict[str, str] = {}


class Study(Section):
    format: int = FORMAT
    name: str = ""
    title: str = ""
    data: list[Annotated[DataSection, _short_for("source")]] = []
    model: str | None = None
    constants: str = "recommended"
    set: dict[str, Setting] = {}
    free: Names | None = None
    parameters: dict[str, Annotated[ParameterSection, _short_for("value")]] = {}
    noise: Annotated[NoiseSection, _short_for("kind")] = NoiseSection()
    total: Annotated[TotalSection, BeforeValidator(_all_or_nothing)] = TotalSection()
    derived: dict[str, Annotated[DerivedSection, _short_for("expr")]] = {}
    published: list[PublishedSection] = []
    species: dict[str, dict[str, Any]] = {}
    using: Names = []  # folders of results, which become entries of `species` and `parameters`
    method: Literal["mcmc", "lsq"] = "mcmc"
    ess: int = Field(default=4000, ge=100, le=10_000_000)
    seed: int = Field(default=0, ge=0, lt=2**32)
    max_steps: int = Field(default=5000, ge=8)
    starts: int = Field(default=6, ge=1, le=60)
    units: Annotated[str, AfterValidator(_are_units)] = ""
    emulate: bool | None = None  # by default, a model of one's own that proves slow
    variants: list[dict[str, Any]] = []
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}

    @property
    def has_variants(self) -> bool:
        return bool(self.variants or self.grid)

    def changed(self, changes: Mapping[str, Any], origin: str) -> "Study":
        """Tables are merged and all else replaced. Another model starts without the first one's settings."""
        plain, changes = self.plain(), dict(changes)
        if self.model and changes.get("model") not in (None, self.model):
            plain = {key: value for key, value in plain.items() if key not in _OF_THE_MODEL}
        if isinstance(changes.get("noise"), str):
            changes["noise"] = {"kind": changes["noise"]}
        for key, value in changes.items():
            merge = isinstance(value, Mapping) and isinstance(plain.get(key), dict)
            plain[key] = plain[key] | dict(value) if merge else value
        return parse_study(plain, origin)

    def expanded(self) -> dict[str, dict[str, Any]]:
        """Each variant's changes by its name: those listed, each crossed with the grid."""
        found: dict[str, dict[str, Any]] = {}
        if len(points := list(itertools.islice(itertools.product(*self.grid.values()), 501))) > 500:
            raise InputError("The grid has more than 500 variants. Make it smaller.")
        for listed, point in itertools.product(self.variants or [{}], points):
            changes = {key: value for key, value in listed.items() if key != "name"}
            for key in changes.keys() - set(_VARIED):
                raise unknown("key of a variant", key, ("name", *_VARIED))
            words = [str(listed["name"])] if "name" in listed else [_words(*item) for item in changes.items()]
            for key, value in zip(self.grid, point, strict=True):
                changes |= {key: value} if key in _VARIED else {"set": {**changes.get("set", {}), key: value}}
                words.append(_words(key, value))
            if (name := ", ".join(words) or "base") in found:
                raise InputError(f"Two variants are named {name!r}. Give each its own name.")
            found[name] = changes
        return found


def _words(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(_words(*item) for item in value.items())
    text = "+".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if key == "model" else f"{key}={text}"


def parse_study(plain: Mapping[str, Any], origin: str) -> Study:
    """`origin` names where it came from, for the error."""
    if isinstance(version := plain.get("format", FORMAT), int) and not 1 <= version <= FORMAT:
        raise InputError(
            f"{origin} has study format {version}, but this phasefit reads {FORMAT}. Upgrade phasefit."
        )
    if isinstance(plain.get("data"), str | Mapping):
        plain = {**plain, "data": [plain["data"]]}
    try:
        return Study.model_validate(plain)
    except ValidationError as error:
        raise _explain(error.errors()[0], origin) from None


def _explain(fault: Any, origin: str) -> InputError:
    steps = [step for step in fault["loc"] if step not in ("float", "str", "int", "bool")]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    place = f"{origin}, {key}" if key else origin
    cause = fault.get("ctx", {}).get("error")
    if fault["type"] == "literal_error":
        choices = fault["ctx"]["expected"].replace(" or ", ", ").split("', '")
        cause = unknown("value", fault["input"], (choice.strip("'") for choice in choices))
    if isinstance(cause, InputError):
        return type(cause)(f"{place}: {cause}")
    if fault["type"] == "missing":
        return InputError(f"{place} is missing. Add it.")
    return InputError(f"{place}: {fault['input']!r} will not do. {fault['msg']}.")


def read_study(path: Path) -> Study:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        plain = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line; text needs quotes.") from None
    return parse_study({"name": path.stem, **plain}, str(path))


def study_text(study: Study) -> str:
    explicit = study.model_dump(include={"constants", "method", "ess", "seed", "max_steps", "starts"})
    return tomli_w.dumps({"format": FORMAT, **study.plain(), **explicit})
