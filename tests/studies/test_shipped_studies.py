"""Every study in fits/ in a quick form, and Peng-Robinson on other people's data."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit.bundled import shipped_studies
from phasefit.inference.least_squares import least_squares
from phasefit.inference.search import CannotEvaluate
from phasefit.studies import run_fit
from phasefit.studies.schema import read_study
from phasefit.studies.sources import gather

QUICK = {"ess": 200, "starts": 2}
STUDIES = {name: read_study(path) for name, path in sorted(shipped_studies().items())}
# A study with no variants expands to the one named "base".
FITS = [(name, variant) for name, study in STUDIES.items() for variant in study.expanded()]
RELEASED = pd.read_csv(Path(__file__).with_name("released_values.csv"), comment="#")
WITHOUT_A_SOLUTION = ("n2-h2-models", "virial")


def case(name, variant="base"):
    changes = {} if variant == "base" else STUDIES[name].expanded()[variant]
    return run_fit.prepare(gather([name], QUICK).changed(changes))


@cache
def quick_fit(name, variant):
    return phasefit.Result(run_fit.run(case(name, variant)))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_states_its_format_and_title(name):
    assert {"format", "title"} <= STUDIES[name].model_fields_set


@pytest.mark.parametrize(("name", "variant"), [fit for fit in FITS if fit != WITHOUT_A_SOLUTION])
@pytest.mark.slow
def test_every_fit_converges(name, variant):
    result = quick_fit(name, variant)
    assert result.info["method"] == "mcmc"
    assert result.converged, result.info["shortfalls"]


@pytest.mark.parametrize(
    ("name", "variant"), list(dict.fromkeys(zip(RELEASED["study"], RELEASED["variant"], strict=True)))
)
@pytest.mark.long
def test_least_squares_gives_the_released_values(name, variant, monkeypatch):
    released = RELEASED.query("study == @name and variant == @variant").set_index("parameter")
    problem = case(name, variant).problem()
    # The release had Ewald's volumes of solid xenon, which are 5 % low.
    for block in (block for block in problem.blocks if block.dataset.solute == "Xe"):
        monkeypatch.setitem(vars(block.model.system.solute), "volumes", ((150, 36.75e-6), (155, 36.93e-6)))
    optimum = least_squares(problem)
    found = pd.Series(problem.scope(optimum.point))[released.index]
    errors = (
        pd.Series(problem.scope(optimum.point + np.sqrt(np.diag(optimum.covariance))))[released.index] - found
    )
    assert len(released) == problem.shapes_curve.sum()
    # A value that is nil within its error has no digits of its own to keep.
    assert ((found - released["best"]).abs() <= 1e-6 * np.maximum(found.abs(), errors)).all()


@pytest.mark.parametrize("name", [name for name, study in STUDIES.items() if study.variants or study.grid])
def test_the_base_of_a_comparison_is_one_of_its_variants_and_so_fits_alone(name):
    assert case(name).question() in (case(name, variant).question() for variant in STUDIES[name].expanded())


def test_the_virial_model_names_the_dense_rows_that_it_cannot_evaluate():
    with pytest.raises(CannotEvaluate, match="2 of 47 rows"):
        quick_fit(*WITHOUT_A_SOLUTION)


def test_the_comparison_for_helium_in_cf4_rejects_a_constant_a12():
    comparison = phasefit.compare("yoon-cf4", jobs=1, **QUICK)
    assert comparison.converged
    assert comparison.info["best"] == "a12 linear in T"
    assert comparison.summary().at["constant a12", "told_apart"]


def test_the_joint_fit_shares_each_solids_curve_between_gases():
    parameters = case("ewald-joint").problem().names
    assert sum(name.startswith("eps12") for name in parameters) == 5
    assert {name for name in parameters if "psub_scale" in name} == {"psub_scale_Xe", "psub_scale_CO2"}


def test_nitrogen_in_hydrogen_from_35_K_up():
    result = quick_fit("n2-h2", "base")
    assert result.info["n_points"] == 47
    assert result.info["residuals"]["rms_ln"] <= 0.12
    assert result.info["fits"]
    assert (result.residuals()["remark"] == "").all()


def test_nitrogen_in_hydrogen_on_all_rows_has_a_small_median_but_is_called_a_misfit():
    result = quick_fit("n2-h2-all", "base")
    assert result.info["n_points"] == 62
    assert result.info["residuals"]["median_abs_ln"] <= 0.10
    assert not result.info["fits"]


def test_the_design_study_predicts_a_measured_frost_point():
    # Dokoupil's table IV: a partial pressure of 0.455 mmHg at 10 atm and 42.2 K.
    frost = quick_fit("n2-h2", "base").predict(p="10 atm", y=0.455 / 7600).iloc[0]
    assert frost["predictive_low"] < 42.2 < frost["predictive_high"] < frost["predictive_low"] + 2


def test_peng_robinson_on_sonntags_carbon_dioxide_in_nitrogen(outside):
    result = phasefit.fit(
        outside / "co2_in_n2_sonntag_1960.csv", model="peng-robinson", solvent="N2", **QUICK
    )
    assert result.converged
    assert result.info["n_points"] == 64
    assert result.summary().at["k12", "value"] == pytest.approx(0, abs=0.005)
    assert result.info["residuals"]["rms_ln"] == pytest.approx(0.05, abs=0.005)


def test_peng_robinson_fits_the_sublimation_curve_of_resorcinol_in_supercritical_co2(outside):
    # As the package chemicals 1.5.2 lists them for CAS 108-46-3: Tc, pc and omega from Yaws; the melting
    # point and the solid's density, 1.2782 g/cm3, from the CRC Handbook.
    constants = {
        "Tc": "810 K",
        "pc": "7.49 MPa",
        "omega": 0.677,
        "T_triple": "382.95 K",
        "solid_volume": "86.14 cm3/mol",
    }

    def fit_from(p, enthalpy, **effort):
        guess = {"T": "323 K", "p": f"{p} Pa", "enthalpy": f"{enthalpy} kJ/mol"}
        return phasefit.fit(
            outside / "thermoml" / "j.tca.2011.04.002.xml",
            model="peng-robinson",
            solute="1,3-benzenediol",
            solvent="CO2",
            species={"1,3-benzenediol": constants | {"sublimation": guess}},
            free=["k12", "psub_scale", "psub_slope"],
            parameters={
                "psub_scale": {"prior": "loguniform", "min": 1e-3, "max": 1e3},
                "psub_slope": {"prior": "uniform", "min": -1e4, "max": 1e4},
            },
            **effort,
        )

    result, other = fit_from(1, 60, **QUICK), fit_from(10, 120, method="lsq")
    assert result.converged
    assert result.info["n_points"] == 7
    assert result.info["residuals"]["rms_ln"] < 0.15
    # That is still several times the stated 3 %, and the result has to say so.
    assert "exceeds its stated errors" in str(result) and result.info["quality"] != "good"
    assert result.info["verdict"][0]["level"] == "problem"

    # The data fix the curve, whatever the guess.
    first, second = result.summary()["best"], other.summary()["best"]
    assert first["k12"] == pytest.approx(second["k12"], abs=1e-3)
    assert first["psub_scale"] == pytest.approx(10 * second["psub_scale"], rel=0.01)
    assert first["psub_slope"] - second["psub_slope"] == pytest.approx(60e3 / 8.31446, rel=0.01)
