"""What every registered model promises to the rest of the package."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.constants import R, atm

from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.quantities import QUANTITIES
from phasefit.models.base import properties_of
from phasefit.models.registry import FLUIDS, find_model, make_model, model_names


class Case(NamedTuple):
    species: tuple[str | None, ...]
    inside: dict  # states that have a value and no remark
    outside: dict  # states that must each get a remark
    given: tuple[tuple[str, float], ...] = ()  # parameters that have no default


# Above the triple point, below the sublimation pressure, in a liquid solvent, and two impossible states.
CO2_IN_N2 = Case(
    ("CO2", "N2"),
    {"T": [170, 190, 170], "p": [5e5, 1e6, 2e6]},
    {"T": [230, 190, 80, 170, -170], "p": [3e6, 1e4, 1e6, -1e6, 1e6]},
)
N2_IN_CF4 = Case(("N2", "CF4"), {"T": [125, 150, 135]}, {"T": [40, 300, -110]})
HE_IN_AR = Case(("He", "Ar"), {"T": [100, 90, 110]}, {"T": [70, 160, -100]}, (("H", 6000), ("V", 20)))
N2_AND_CO_IN_H2 = Case(
    ("N2", "H2", "CO"),
    {"T": [55, 50, 55], "p": [5e5, 5e5, 1e6], "solid_share": [0.2, 0.5, 1.0]},
    {"T": [70, 55, 10, 55, -55], "p": [1e6, 1e6, 1e6, -1e6, 1e6], "solid_share": [0.5, 1.2, 0.5, 0.5, 0.5]},
)
EQUATIONS = [name for name in FLUIDS if find_model(name).takes(None)]
LIQUIDS = [name for name in FLUIDS if find_model(name).takes("vapour-liquid")]
# The last of these has solid nitrogen for its solvent.
CO2_IN_ANY_N2 = CO2_IN_N2._replace(outside={"T": [230, 190, 170, -170, 50], "p": [3e6, 1e4, -1e6, 1e6, 1e6]})
IN_ETHANOL = Case(("naphthalene", "ethanol"), {"T": [290, 300, 320]}, {"T": [360, -300]})
IN_CO2 = Case(
    ("naphthalene", "CO2"), {"T": [308, 318, 328], "p": [1e7, 2e7, 3e7]}, {"T": [400, -300], "p": [1e7, 1e7]}
)
# States at which a liquid model has each of its observables, for argon in krypton or benzene in p-xylene.
ARGON = {"T": 125.0, "p": 5e5, "x": 0.3, "y": 0.8}
OF_LIQUIDS = {
    **dict.fromkeys(
        ("p_bubble", "y", "T_bubble", "p_solute", "p_dew", "T_dew", "x", "y_vapour"), (("Ar", "Kr"), ARGON)
    ),
    "T_melt": (("benzene", "p-xylene"), {"x": 0.9, "p": 1e5}),
    **dict.fromkeys(("hE", "gamma_inf"), (("Ar", "Kr"), ARGON | {"p": 30e5})),
}
# Tested against other libraries and closed forms in tests/measurements.
ELSEWHERE = {"p_dew_upper", "x_azeotrope", "p_azeotrope", "T_azeotrope", "y_feed", "y_solvent", "H", "V"}
ELSEWHERE |= {"p_sat", "rho_liquid", "v_liquid", "x_I", "x_II", "T_dew_lower"}
CASES = {
    **{(name, "y"): CO2_IN_ANY_N2 if name in LIQUIDS else CO2_IN_N2 for name in EQUATIONS},
    **{(name, "x"): IN_ETHANOL for name in ("apelblat", "lambda-h")},
    **{(name, share): IN_CO2 for name in ("chrastil", "mendez-santiago-teja") for share in "xy"},
    **{(name, "B12"): Case(("Ar", "N2"), {"T": [300, 150, 200]}, {"T": [-300]}) for name in EQUATIONS},
    **{(name, "B"): Case((None, "N2"), {"T": [300, 150, 200]}, {"T": [-300]}) for name in EQUATIONS},
    ("lj-virial", "B12"): Case(("He", "N2"), {"T": [300, 150, 200]}, {"T": [5, 1e5, -300]}),
    ("lj-virial", "B"): Case((None, "N2"), {"T": [300, 150, 200]}, {"T": [5, 1e6, -300]}),
    ("solid-solution", "y"): N2_AND_CO_IN_H2,
    ("solid-solution", "gas_share"): N2_AND_CO_IN_H2,
    ("sublimation", "p_sub"): Case(("N2",), {"T": [60, 30, 45]}, {"T": [5, 70, -50]}),
    ("snider-herrington", "H"): N2_IN_CF4,
    ("snider-herrington", "V"): N2_IN_CF4,
    ("snider-herrington", "v_liquid"): N2_IN_CF4,
    ("krichevsky-kasarnovsky", "x"): Case(
        ("He", "Ar"),
        {"T": [100, 90, 100], "p": [1e6, 2e6, 4e6], "y": [0.66, 0.92, 0.9]},
        {"T": [70, 160, 100, 100, -100], "p": [2e6, 6e6, 1e5, 2e6, 2e6], "y": [0.9, 0.5, 0.5, 1.5, 0.9]},
        (("H", 6000), ("V", 20)),
    ),
    ("krichevsky-kasarnovsky", "H"): HE_IN_AR,
    ("krichevsky-kasarnovsky", "V"): HE_IN_AR,
    ("keesom", "p_rise"): Case(("C4H10", "C2H6"), {"T": [295, 285, 290]}, {"T": [305, 320, -290]}),
}

every_model = pytest.mark.parametrize("name", model_names())
# PC-SAFT has many parameters, and takes 20 s to vary each over a solid.
every_case = pytest.mark.parametrize(
    ("name", "observable"),
    [pytest.param(*case, marks=pytest.mark.slow) if case == ("pc-saft", "y") else case for case in CASES],
)


@cache
def built(name, species, options=()):
    return make_model(name, *species, **dict(options))


def variants(name):
    """The defaults, and each other form of the model in turn. The curves are tested with the species."""
    options = [option for option in find_model(name).options if option.name != "sublimation"]
    if name == "solid-solution":  # its other options are those of the gas models
        options = [option for option in options if option.name == "gas"]
    return [(), *(((option.name, choice),) for option in options for choice in option.choices[1:])]


def three_values(parameter, given):
    middle = given.get(parameter.name, parameter.default)
    step = 0.01 * (abs(middle) or parameter.scale)
    return np.clip(middle + step * np.array([-1.0, 0.0, 1.0]), *parameter.bounds)


@every_model
def test_every_observable_has_a_case_and_every_model_a_limit(name):
    model = find_model(name)
    cased = {observable for own, observable in CASES if own == name}
    others = {*OF_LIQUIDS, *ELSEWHERE} if name in FLUIDS else {"p_bubble", "y"} if name == "keesom" else set()
    assert {item.name for item in model.observables} - others <= cased
    assert name in LIMITS or name in FLUIDS


# UNIFAC has no groups for argon, and no parameter of a pair. It has tests of its own.
@pytest.mark.parametrize("name", [name for name in LIQUIDS if name != "unifac"])
@pytest.mark.parametrize("observable", OF_LIQUIDS)
def test_a_liquid_model_gives_each_observable_batched(name, observable):
    species, state = OF_LIQUIDS[observable]
    model = built(name, species)
    main = next(item for item in model.parameters.values() if item.main)
    column = three_values(main, {})
    for item in (item for item in model.observables if item.name == observable):
        if item[:2] in {("y", ("T", "p")), ("y", ("T",)), ("x", ("T",)), ("p_bubble", ("T",))}:
            continue  # these are a solid's
        at = Conditions({key: state[key] for key in item.conditions})
        batch = model.compute(observable, at, {main.name: column[:, None]})
        singles = [
            make_model(name, *species).compute(observable, at, {main.name: value}) for value in column[::2]
        ]
        assert np.isfinite(batch).all() and batch[0] != batch[2], item
        assert batch[::2] == pytest.approx(np.array(singles), rel=1e-7), item


@every_model
def test_the_model_describes_itself(name):
    model = find_model(name)
    assert model.name == name
    assert all([model.summary, model.validity, model.failure, getattr(model, "fluid_kind", model).__doc__])
    assert all(option.meaning and len(option.choices) + option.or_file > 1 for option in model.options)
    for item in properties_of(make_model(name, *model.example)):
        assert {item.variable, *item.conditions} <= QUANTITIES.keys()
    assert make_model(name, *model.example).parameters


@every_case
def test_parameters_are_declared_in_full(name, observable):
    for options in variants(name):
        model = built(name, CASES[name, observable].species, options)
        assert len(model.declare()) == len(model.parameters)
        for item in model.parameters.values():
            low, high = item.bounds
            assert item.name.isidentifier() and item.meaning and item.source and item.owner, item
            assert item.name not in {option.name for option in model.options} | {"T", "p", "y"}, item
            assert 0 < units.to_si(1.0, item.unit, difference=True) < np.inf, item
            assert -np.inf < low < high < np.inf, item
            assert item.default is None or low <= item.default <= high, item
            assert item.default != 0 or item.scale, item
            assert item.uncertainty is None or 0 < item.uncertainty < np.inf, item
            assert not item.positive or low >= 0, item
        assert all(key and value for key, value in model.sources().items())


@every_case
def test_defaults_are_what_the_rules_give(name, observable):
    case = CASES[name, observable]
    for options in variants(name):
        model = built(name, case.species, options)
        values = model.resolve(dict(case.given))
        for item in model.parameters.values():
            if item.rule is not None:
                assert values[item.name] == pytest.approx(item.default * item.factor, rel=1e-9, abs=0), item


@every_case
def test_batched_equals_one_by_one(name, observable):
    case = CASES[name, observable]
    given = dict(case.given)
    states = {key: [*case.inside[key], *case.outside[key]] for key in case.inside}
    for options in variants(name):
        model, at = built(name, case.species, options), Conditions(states)
        columns = {key: three_values(item, given) for key, item in model.parameters.items()}
        # Each parameter alone, then all at once.
        for varied in filter(None, [*([key] for key in columns), list(columns)]):
            batch = given | {key: columns[key][:, None] for key in varied}
            singles = [given | {key: float(columns[key][i]) for key in varied} for i in range(3)]
            found = model.compute(observable, at, batch)
            expected = np.array([model.compute(observable, at, single) for single in singles])
            assert found == pytest.approx(expected, rel=1e-9, abs=0, nan_ok=True), (options, varied)
            assert np.isfinite(found[:, :3]).all(), (options, varied)


@every_case
def test_a_point_depends_on_neither_its_neighbours_nor_earlier_calls(name, observable):
    case = CASES[name, observable]
    model, at, given = built(name, case.species), Conditions(case.inside), dict(case.given)
    for key, item in model.parameters.items():
        moved = given | {key: float(three_values(item, given)[2])}
        model.compute(observable, at, given)
        alone = [
            model.compute(observable, Conditions({column: at[column][i] for column in at}), moved)[0]
            for i in range(at.size)
        ]
        assert model.compute(observable, at, moved) == pytest.approx(alone, rel=1e-9, abs=0), key


@every_case
def test_derived_quantities_are_batched_and_have_units(name, observable):
    case = CASES[name, observable]
    model, given = built(name, case.species), dict(case.given)
    batch = {key: three_values(item, given)[:, None] for key, item in model.parameters.items()}
    last = {key: float(column[-1, 0]) for key, column in batch.items()}
    for many, one in zip(
        model.derived(model.resolve(batch)), model.derived(model.resolve(last)), strict=True
    ):
        assert many.meaning and units.compatible(many.unit, one.unit)
        assert np.ravel(many.value)[-1] == pytest.approx(one.value, rel=1e-9, abs=0), many.name


@every_case
def test_outside_its_domain_it_says_so(name, observable):
    case = CASES[name, observable]
    model, given = built(name, case.species), dict(case.given)
    inside = model.predict(observable, **case.inside, **given)
    assert inside["remark"].tolist() == [""] * len(inside)
    assert np.isfinite(inside[observable]).all()
    for options in variants(name):
        outside = built(name, case.species, options).predict(observable, **case.outside, **given)
        assert (outside["remark"] != "").all(), (options, outside)
        impossible = (outside["T"] < 0) | (outside.get("p", 1) < 0)
        assert outside[observable][impossible].isna().all(), (options, outside)


@every_case
def test_at_its_bounds_a_parameter_gives_a_possible_value_or_nan(name, observable):
    case = CASES[name, observable]
    model, at = built(name, case.species), Conditions(case.inside)
    for key, item in model.parameters.items():
        found = model.compute(observable, at, dict(case.given) | {key: np.array(item.bounds)[:, None]})
        assert not np.isinf(found).any(), key
        if observable in ("x", "y"):
            assert not ((found < 0) | (found >= 1)).any(), key


SOLID_GAS = [
    (name, options)
    for name, item in CASES
    if CASES[name, item].inside is CO2_IN_N2.inside
    for options in variants(name)
]


@pytest.mark.parametrize(("name", "options"), SOLID_GAS)
def test_a_thin_gas_is_ideal(name, options):
    model = built(name, CO2_IN_N2.species, options)
    assert model.predict(T=110, p=20 * model.curve.pressure(110.0))["y"][0] == pytest.approx(1 / 20, rel=1e-4)


@pytest.mark.parametrize(("name", "options"), SOLID_GAS)
def test_the_solid_meets_its_own_vapour_at_the_sublimation_pressure(name, options):
    model = built(name, CO2_IN_N2.species, options)
    # A model that expands about infinite dilution only comes near this limit.
    dilute = name == "multifluid" or model.settings.get("composition") == "dilute"
    ratio, tolerance = (1.05, 0.02) if dilute else (1.00001, 1e-6)
    y = model.predict(T=190, p=ratio * model.curve.pressure(190.0))["y"][0]
    assert y == pytest.approx(1 / ratio, rel=tolerance)


def the_curve_ends_at_the_triple_point():
    # Staveley, Lobo and Calado, Cryogenics 21 (1981) 131.
    return built("sublimation", ("CO2",)).predict(T=216.589)["p_sub"][0], 517957.401, 0.01


def a_point_solute_without_attraction_sees_only_the_free_volume():
    found = built("snider-herrington", ("He", "CF4"), (("liquid_volume", "eq10"),))
    v, H = (found.predict(name, T=130, r2=1e-7, a12=0)[name][0] for name in ("v_liquid", "H"))
    spheres = np.pi / 6 * 6.02214076e23 * (found.parameters["r1"].default * 1e-10) ** 3
    return H, R * 130 / (v - spheres), 1e-5


def henrys_law_holds_at_low_pressure():
    model = built("krichevsky-kasarnovsky", ("He", "C2H6"))
    return model.predict(T=100, p=100, y=0.9, H=5000, V=30)["x"][0], 90 / (5000 * atm), 1e-4


def an_impurity_like_the_solvent_raises_no_pressure():
    rise = built("keesom", ("C4H10", "C2H6")).predict(T=290, K_ratio=1, b_ratio=1)["p_rise"][0]
    return atm + rise, atm, 1e-12


def a_solid_solution_without_cosolute_is_the_pure_solid():
    mixed = built("solid-solution", ("N2", "H2", "CO"), (("gas", "peng-robinson"),))
    pure = built("peng-robinson", ("N2", "H2")).predict(T=55, p=1e6)["y"][0]
    return mixed.predict(T=55, p=1e6, solid_share=0, w=200)["y"][0], pure, 1e-9


def apelblat_with_two_terms_is_van_t_hoff():
    return built("apelblat", IN_ETHANOL.species).predict(T=300, A=2, B=-1500, C=0)["x"][0], np.exp(-3), 1e-12


def lambda_of_one_is_an_ideal_solution():
    found = built("lambda-h", IN_ETHANOL.species).predict(T=300, lam=1, h=2300, Tm=353)["x"][0]
    return found, np.exp(-2300 * (1 / 300 - 1 / 353)), 1e-12


def a_solute_that_binds_one_molecule_ignores_the_density():
    y = built("chrastil", IN_CO2.species).predict(T=320, p=[1e7, 3e7], k=1, a=0, b=-10)["y"]
    return y[1], 44.0095 * np.exp(-10), 1e-4


def without_the_density_the_partial_pressure_is_constant():
    y = built("mendez-santiago-teja", IN_CO2.species).predict(T=320, p=2e7, A=-320, B=0, C=0)["y"][0]
    return y * 200, np.exp(-1), 1e-12


LIMITS = {
    "apelblat": apelblat_with_two_terms_is_van_t_hoff,
    "lambda-h": lambda_of_one_is_an_ideal_solution,
    "chrastil": a_solute_that_binds_one_molecule_ignores_the_density,
    "mendez-santiago-teja": without_the_density_the_partial_pressure_is_constant,
    "solid-solution": a_solid_solution_without_cosolute_is_the_pure_solid,
    "sublimation": the_curve_ends_at_the_triple_point,
    "snider-herrington": a_point_solute_without_attraction_sees_only_the_free_volume,
    "krichevsky-kasarnovsky": henrys_law_holds_at_low_pressure,
    "keesom": an_impurity_like_the_solvent_raises_no_pressure,
}


@pytest.mark.parametrize("name", LIMITS)
def test_limit(name):
    found, expected, tolerance = LIMITS[name]()
    assert found == pytest.approx(expected, rel=tolerance, abs=0)
