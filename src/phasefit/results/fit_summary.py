"""The figures of one fit. docs/results.md says what each key means."""

import math
from abc import abstractmethod
from typing import Literal

from pydantic import Field

from phasefit.results.record import Interval, Number, Provenance, Quote, Record, Summary

Quality = Literal["good", "fair", "poor"]

_NO_INTERVAL = (math.nan, math.nan)


class ModeEstimate(Record):
    """Within one mode of the posterior."""

    value: Number
    uncertainty: Number


class Mode(Record):
    weight: Number  # its share of the posterior
    estimates: dict[str, ModeEstimate]


class Estimate(Record):
    """In the quantity's own unit."""

    unit: str
    meaning: str
    best: Number
    mean: Number = math.nan
    sd: Number = math.nan
    median: Number = math.nan
    interval: Interval | None = None
    total_sd: Number = math.nan
    total_interval: Interval = _NO_INTERVAL
    main_mode: ModeEstimate | None = None  # where there are several, since their mean may lie between them

    @property
    @abstractmethod
    def overall(self) -> Quote: ...

    @property
    def quote(self) -> Quote:
        """The interval is that of all the modes."""
        main = self.main_mode
        return Quote(main.value, main.uncertainty, self.overall.interval) if main else self.overall


class ParameterEstimate(Estimate):
    role: Literal["model", "noise", "scatter"]
    prior: str
    bounds: Interval
    stderr: Number
    at_bound: bool
    covariance_interval: Interval | None = None
    profile_interval: Interval | None = None
    sd_over_prior: Number = math.nan
    pull: Number = math.nan  # from the centre of a normal prior, in its standard deviations
    near_bound: bool = False
    ess: Number = math.nan
    ess_bulk: Number = math.nan
    ess_tail: Number = math.nan
    rhat: Number = math.nan
    mcse: Number = math.nan

    @property
    def overall(self) -> Quote:
        """The posterior's figures where there is one."""
        if self.interval is not None:
            return Quote(self.mean, self.sd, self.interval)
        return Quote(
            self.best, self.stderr, self.profile_interval or self.covariance_interval or _NO_INTERVAL
        )


class DerivedEstimate(Estimate):
    basis: Literal["posterior", "linearised"]
    is_temperature: bool = False

    @property
    def overall(self) -> Quote:
        central = self.best if self.basis == "linearised" or math.isnan(self.mean) else self.mean
        return Quote(central, self.sd, self.interval or _NO_INTERVAL)


class HeldConstant(Record):
    value: Number
    unit: str
    meaning: str
    uncertainty: Number
    source: str
    estimated: bool = False
    disputed: bool = False  # its sources contradict each other


class SubstanceUsed(Record):
    """What a name was taken to mean."""

    label: str
    name: str
    formula: str
    cas: str


class Contradiction(Record):
    """A constant of a pure substance that lies several standard uncertainties from what the data want."""

    substance: str
    constant: str
    evidence: Literal["pure rows", "fit"]
    value: Number
    uncertainty: Number
    wanted: Number
    unit: str
    T: Number = math.nan  # K, of a vapour pressure
    source: str
    adopted: bool  # the fit took the table's own value
    left: Number = math.nan  # of the rms residual, once the constant is as wanted
    test: dict[str, Number]  # parameters to set for a fit with the value that this one did not use


class Covariance(Record):
    names: list[str]
    matrix: list[list[Number]]
    correlation: list[list[Number]]
    basis: Literal["posterior", "least squares"]


class Reference(Record):
    """A value from elsewhere, to set beside a fitted one."""

    parameter: str
    kind: Literal["rule", "published"]
    value: Number
    source: str


class ResidualSizes(Record):
    rms_ln: Number
    median_abs_ln: Number


class NoiseUsed(Record):
    stated: bool
    carry: bool
    extra: bool
    duplicates: bool
    tails: float | None
    scale: str | None
    scale_uncertainty: float
    background: bool
    weights: dict[str, float] = Field(default_factory=dict)
    has_stated: bool
    uncertain_conditions: list[str]
    scatter_parameter: str | None
    impurity: bool
    adjusted: bool = False  # the model is taken at the most probable true conditions


class ChiSquare(Record):
    chi_square: Number
    dof: int | float
    ratio: Number
    p: Number


class Pattern(Record):
    """The p-values of a trend and of long runs along one condition."""

    trend_p: Number
    runs_p: Number


class PredictiveCheck(Record):
    """How often data simulated from the fit are more extreme than the real ones, by three measures."""

    spread_p: Number
    largest_p: Number
    trend_p: Number = math.nan
    covered: Number
    draws: int


class LaboratoryFit(Record):
    """On the scale of the residuals."""

    name: str
    n_points: int
    miss: Number  # the mean absolute residual
    bias: Number  # the mean residual


class DatasetSummary(Record):
    """One observable of one dataset."""

    label: str
    id: str
    title: str
    citation: str
    solute: str | None
    solvent: str | None
    notes: list[str]
    model: str
    options: dict[str, str]
    observable: str
    unit: str
    log: bool
    n_points: int
    n_samples: int
    rms: Number
    noise: NoiseUsed
    against_stated: ChiSquare | None
    duplicates: ChiSquare | None
    patterns: dict[str, Pattern]
    smooth_p: Number = math.nan  # of residuals as alike in their neighbours
    predictive: PredictiveCheck | None
    scale: str = ""  # of the residuals, such as "ln p"
    phases: str = ""  # the kind of equilibrium, where it is not a solid in a fluid
    deviations: dict[str, Number] = Field(
        default_factory=dict
    )  # mean absolute: of p in %, of T in K, and of y
    doubts: list[str] = Field(
        default_factory=list
    )  # ways in which its rows contradict each other, or the model's kind
    slight_doubts: list[str] = Field(default_factory=list)
    contradicted_limits: list[str] = Field(default_factory=list)
    quantity: str = ""  # what the observable is, in words
    model_description: str = ""
    model_citations: list[str] = Field(default_factory=list)  # keys of report/references.toml
    variable: str = ""  # the column that holds the observable
    miss: Number = math.nan  # the mean absolute residual
    usual_miss: Number = math.nan  # that of one laboratory from another, on such data
    usual_from: int = 0  # the systems from which that was learned; 0 if it is assumed
    laboratories: list[LaboratoryFit] = Field(default_factory=list)  # empty if there is one
    # The labels of the observables that are judged with this first one, such as the other fractions of a tie line.
    judged_with: list[str] = Field(default_factory=list)
    components: list[str] = Field(
        default_factory=list
    )  # in the order of their numbers, if there are three or more

    @property
    def judged_as(self) -> str:
        return self.id if self.judged_with else self.label

    @property
    def scale_name(self) -> str:
        return self.scale or (f"ln {self.observable}" if self.log else self.observable)


class LaboratoryOffset(Record):
    """What a laboratory reads less the truth: in ln of a logarithmic observable, and otherwise in `unit`."""

    laboratory: str
    system: str
    quantity: str
    unit: str
    log: bool
    value: Number
    uncertainty: Number


class TotalParts(Record):
    """What the total uncertainty is made of."""

    budget: dict[str, dict[str, Number]]  # shares of each parameter's variance: of the fit, and of each part
    basis: dict[str, Literal["data", "prior", "none"]]  # what each part's size rests on
    offsets: list[LaboratoryOffset]
    smooth_share: dict[str, Number]  # by dataset, how much of the fit's noise proved to be systematic
    # The families of data whose priors it used, each with the systems that they were learned from; 0 if assumed.
    learned_from: dict[str, int] = Field(default_factory=dict)


class KindAlone(Record):
    """What least squares gives from one kind of measurement, without the others of a joint fit."""

    kind: str
    n_points: int
    estimates: dict[str, ModeEstimate]  # of the parameters that it determines


class Candidate(Record):
    """A form that `--model auto` tried."""

    model: str
    options: dict[str, str]
    free: list[str]
    status: Literal["chosen", "tied", "worse", "splits", "outside", "skipped", "failed"]
    miss: Number = math.nan  # mean absolute, of rows that were left out, over that of the chosen form
    reason: str = ""  # why it has no miss
    converged: bool = True  # its quick fit. One that did not may be better than its miss says.


class OtherMode(Record):
    values: dict[str, Number]
    relative_density: Number


class Information(Record):
    log_likelihood: Number
    k: int
    aicc: Number
    bic: Number


class SamplerFacts(Record):
    ensembles: int
    walkers: int
    steps: int
    max_steps: int
    resumed_at_step: int
    warm_up_steps: int
    acceptance: Number
    evaluations: int
    outside_domain: int
    restarted_in_warm_up: int
    stuck_walkers: int
    target_ess: int


class Emulation(Record):
    """What was done for a slow model. The errors are rms, at posterior draws, in the last round."""

    used: bool  # False if it failed its check, and the model itself was sampled
    rounds: int
    output_error: Number  # in standard deviations of the noise
    density_error: Number  # in the log posterior
    calls: int
    seconds_per_call: Number


class FitProvenance(Provenance):
    constants: str
    inputs: dict[str, str]


class Seconds(Record):
    least_squares: float
    sampling: float
    report: float


class FitSummary(Summary):
    quality: Quality | None = None  # the worst of its tables'. None in a result of format 1 or 2.
    fits: bool = True
    # After least squares, predictions are carried from the draws to first order. Before format 3 they were not.
    linearised: bool = False
    n_samples: int
    degrees_of_freedom: int
    shortfalls: list[str]
    idle: list[str] = Field(default_factory=list)  # free parameters that have no effect
    # A program that takes the model, with any setting with which it must first be fitted again.
    exports: dict[str, str] = Field(default_factory=dict)
    parameters: dict[str, ParameterEstimate]
    derived: dict[str, DerivedEstimate]
    held: dict[str, HeldConstant]
    covariance: Covariance
    references: list[Reference]
    residuals: ResidualSizes
    datasets: list[DatasetSummary]
    budget: dict[str, dict[str, Number]]  # by parameter, then by source
    held_inputs: dict[str, dict[str, Number]]  # by parameter, then by fixed constant
    total: TotalParts | None = None  # None in a result of format 1, until it is worked out
    modes: list[Mode] = Field(default_factory=list)  # heaviest first; empty if there is one
    other_modes: list[OtherMode]
    by_kind: list[KindAlone] = Field(default_factory=list)
    choice: list[Candidate] = Field(default_factory=list)  # empty unless the model was "auto"
    substances: list[SubstanceUsed] = Field(default_factory=list)
    contradictions: list[Contradiction] = Field(default_factory=list)
    information: Information
    sampler: SamplerFacts | None
    emulation: Emulation | None = None
    provenance: FitProvenance
    seconds: Seconds

    @property
    def estimates(self) -> dict[str, ParameterEstimate | DerivedEstimate]:
        return {**self.parameters, **self.derived}

    @property
    def model_parameters(self) -> dict[str, ParameterEstimate]:
        return {name: entry for name, entry in self.parameters.items() if entry.role == "model"}
