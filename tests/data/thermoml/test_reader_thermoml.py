import pytest

from phasefit.data.options import ReadOptions
from phasefit.data.reading import is_thermoml, list_thermoml, read
from phasefit.errors import InputError
from phasefit.measurements.registry import KINDS

CO2, METHANE, ETHER = 1, 2, 3
COMPOUNDS = {
    CO2: ("carbonic anhydride", "CO2"),
    METHANE: ("methane", "CH4"),
    ETHER: ("dimethyl ether", "C2H6O"),
}
KNOWN = {"CO2": "CO2", "methane": "CH4", "CH4": "CH4", "C2H6O": "ethanol"}.get
FLUID = "Fluid (supercritical or subcritical phases)"
T, P = ("Temperature, K",), ("Pressure, kPa",)
SOLID_AND_GAS = [("Crystal", CO2), (FLUID,)]


def tag(name, *content):
    return f"<{name}>{''.join(map(str, content))}</{name}>"


def of(compound):
    return tag("RegNum", tag("nOrgNum", compound)) if compound else ""


def fraction(compound, phase=FLUID):
    return "Mole fraction", compound, phase


def data_set(components, phases, fields, rows, constraint="", declared="", stated=""):
    """The first field is the property and the others are variables, each (name, compound, phase)."""
    parts = [tag("Component", of(each)) for each in components]
    parts += [tag("PhaseID", tag("ePhase", name), *map(of, compound)) for name, *compound in phases]
    for number, field in enumerate(fields):
        name, compound, phase = (*field, None, "")[:3]
        if number == 0:
            identity = tag(
                "Property-MethodID", tag("PropertyGroup", tag("Any", tag("ePropName", name))), of(compound)
            )
            where = tag("PropPhaseID", tag("ePropPhase", phase))
            parts.append(tag("Property", tag("nPropNumber", 0), identity, where, declared))
        else:
            identity = tag("VariableID", tag("VariableType", tag("eAny", name)), of(compound))
            parts.append(
                tag(
                    "Variable",
                    tag("nVarNumber", number),
                    identity,
                    tag("VarPhaseID", tag("eVarPhase", phase)),
                )
            )
    for first, *others in rows:
        value = tag("PropLimit") if first is None else tag("nPropValue", first)
        variables = [
            tag("VariableValue", tag("nVarNumber", n), tag("nVarValue", v)) for n, v in enumerate(others, 1)
        ]
        parts.append(
            tag("NumValues", *variables[::-1], tag("PropertyValue", tag("nPropNumber", 0), value, stated))
        )
    return tag("PureOrMixtureData", *parts, constraint)


def solubility(rows=((0.01, 170, 2000),), **more):
    return data_set([CO2, METHANE], SOLID_AND_GAS, [fraction(CO2), T, P], rows, **more)


FROST = data_set(
    [METHANE, CO2],
    SOLID_AND_GAS,
    [("Solid-liquid equilibrium temperature, K",), fraction(METHANE)],
    [(170, 0.99)],
    constraint=tag(
        "Constraint",
        tag("ConstraintID", tag("ConstraintType", tag("ePressure", *P))),
        tag("nConstraintValue", 2000),
        tag("ConstrUncertainty", tag("nStdUncertValue", 3)),
    ),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "paper.xml"


@pytest.fixture
def load(path):
    def run(*sets_, **options):
        compounds = [
            tag("Compound", of(number), tag("sCommonName", name), tag("sFormulaMolec", formula))
            for number, (name, formula) in COMPOUNDS.items()
        ]
        body = "".join([*compounds, *sets_])
        path.write_text(f'<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">{body}</DataReport>')
        return read(path, ReadOptions(KINDS, canonical=KNOWN, **options))

    return run


def first(dataset):
    return dataset.frame.select_dtypes(float).iloc[0].to_dict()


def test_a_frost_point_under_a_misleading_name_with_the_solvents_fraction(load):
    [data] = load(FROST)
    assert (data.solute, data.solvent) == ("CO2", "CH4")
    assert first(data) == pytest.approx({"T": 170, "p": 2e6, "y": 0.01, "u_p": 3e3})
    assert "frost point" in data.notes[0]


@pytest.mark.parametrize(
    ("kind", "declared", "stated", "expected"),
    [
        ("PropUncertainty", "", tag("nStdUncertValue", 0.006), 0.006),
        ("PropUncertainty", tag("nCoverageFactor", 3), tag("nExpandUncertValue", 0.006), 0.002),
        (
            "CombinedUncertainty",
            tag("nCombUncertLevOfConfid", 95),
            tag("nCombExpandUncertValue", 0.006),
            0.003,
        ),
        ("PropUncertainty", "", tag("nExpandUncertValue", 0.006), None),
    ],
)
def test_uncertainties_become_standard(load, kind, declared, stated, expected):
    [data] = load(solubility(declared=tag(kind, declared), stated=tag(kind, stated)))
    assert first(data).get("u_y") == pytest.approx(expected)
    assert bool(data.warnings) == (expected is None)


@pytest.mark.parametrize(
    ("components", "phases", "fields", "row", "system", "expected"),
    [
        (
            [CO2],
            [("Gas",)],
            [("2nd virial coefficient, m3/mol",), T],
            (-1e-4, 300),
            ("CO2", None),
            {"B": -1e-4},
        ),
        (
            [ETHER, CO2],
            [("Gas",)],
            [("Interaction virial coefficient, m3/mol",), T],
            (-1e-4, 300),
            ("dimethyl ether", "CO2"),
            {"B12": -1e-4},
        ),
        (
            [CO2],
            SOLID_AND_GAS,
            [("Vapor or sublimation pressure, kPa",), T],
            (2, 300),
            ("CO2", None),
            {"p_sub": 2e3},
        ),
        (
            [METHANE, CO2],
            [("Gas",), ("Liquid",)],
            [fraction(METHANE, "Gas"), fraction(CO2, "Liquid"), T, P],
            (0.6, 0.9, 300, 2),
            ("CH4", "CO2"),
            {"p": 2e3, "x": 0.1, "y": 0.6},
        ),
        (
            [METHANE, CO2],
            SOLID_AND_GAS,
            [("Partial pressure, kPa", CO2), T, P],
            (1, 300, 50),
            ("CO2", "CH4"),
            {"p": 5e4, "y": 0.02},
        ),
    ],
)
def test_other_kinds(load, components, phases, fields, row, system, expected):
    [data] = load(data_set(components, phases, fields, [row]))
    assert (data.solute, data.solvent) == system
    assert first(data) == pytest.approx({"T": 300, **expected})


@pytest.mark.parametrize(
    ("phases", "fields", "declared", "reason"),
    [
        ([("Crystal",), ("Liquid",)], [fraction(CO2, "Crystal"), T, P], "", "solid solution"),
        (
            [("Crystal of intercomponent compound 1", CO2), ("Gas",)],
            [fraction(CO2), T, P],
            "",
            "intercomponent",
        ),
        ([("Glass", CO2), ("Liquid",)], [fraction(CO2, "Liquid"), T, P], "", "Glass"),
        (
            [("Liquid mixture 1",), ("Liquid mixture 2",), ("Liquid mixture 3",)],
            [fraction(CO2, "Liquid mixture 1"), T, P],
            "",
            "liquid, liquid, liquid",
        ),
        ([("Crystal",), ("Gas",)], [fraction(CO2), T, P], "", "not named"),
        (
            SOLID_AND_GAS,
            [T, P, ("Amount concentration (molarity), mol/dm3", CO2, FLUID)],
            "",
            "needs a density",
        ),
        (SOLID_AND_GAS, [fraction(CO2), T, P], tag("ePresentation", "X/X(REF)"), "reference state"),
    ],
)
def test_unusable_sets_say_why(load, path, phases, fields, declared, reason):
    unusable = data_set([CO2, METHANE], phases, fields, [(0.1, 0.1, 0.1)], declared=declared)
    [data] = load(unusable, solubility())
    assert reason in data.notes[-1]
    assert reason in list_thermoml(path, ReadOptions(KINDS)).loc[0, "why_not"]
    with pytest.raises(InputError, match=f"set 1 is not usable.*{reason}"):
        load(unusable, solubility(), sets=(1,))


def test_choosing_sets(load):
    sets = (solubility(), FROST, solubility())
    with pytest.raises(InputError, match=r"set 1 \(solid solubility.*set 2 \(frost point.*--data-set N"):
        load(*sets)
    assert [data.frame["row"].tolist() for data in load(*sets, sets=(1, 2, 3))] == [[1, 3], [2]]
    for options, message in [
        ({"sets": (4,)}, "no set 4"),
        ({"sets": (1,), "solute": "CH4"}, "not what was asked"),
        ({"solute": "CH4", "solvent": "CO2"}, "no usable set"),
        ({"fixed": {"T": "1 K"}}, "--T does not apply"),
    ]:
        with pytest.raises(InputError, match=message):
            load(*sets, **options)


def test_limits_and_impossible_points_are_reported(load):
    [data] = load(solubility([(None, 170, 1), (0, 170, 1), (0.1, 170, -1), (0.1, 170, 1)]))
    assert (data.frame["row"].tolist(), data.used["row"].tolist()) == ([2, 3, 4], [4])
    assert [f"row {row}" in warning for row, warning in enumerate(data.warnings, 1)] == [True] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "entities"),
        ("<DataReport><Compound>", "not well-formed"),
        ("<DataReport>" + "<NumValues></NumValues>" * 100_001, "100,000 rows"),
    ],
    ids=["entities", "cut short", "too long"],
)
def test_refused_xml(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=f"^paper.xml: .*{message}"):
        read(path, ReadOptions(KINDS))


def test_is_thermoml_goes_by_content(path):
    assert not is_thermoml(path)
    path.write_text("<html/>")
    assert not is_thermoml(path)
    path.write_text("<t:DataReport xmlns:t='t'/>", encoding="utf-16")
    assert is_thermoml(path)
    assert list_thermoml(path, ReadOptions(KINDS)).empty


@pytest.mark.parametrize(
    ("name", "count", "usable"),
    [
        ("j.tca.2009.04.022", 12, [7, 8, 9, 10, 11, 12]),
        ("j.tca.2010.05.006", 1, [1]),
        ("j.tca.2011.04.002", 4, [1, 2]),
        ("s10765-006-0082-x", 3, [2]),
        ("s10765-008-0511-0", 6, [4, 5, 6]),
    ],
)
def test_real_listings(outside, name, count, usable):
    table = list_thermoml(outside / "thermoml" / f"{name}.xml", ReadOptions(KINDS))
    assert len(table) == count
    assert table.loc[table["read_as"] != "", "set"].tolist() == usable
    assert ((table["read_as"] == "") != (table["why_not"] == "")).all()


def test_real_values(outside):
    folder = outside / "thermoml"
    [data] = read(folder / "j.tca.2010.05.006.xml", ReadOptions(KINDS, canonical=KNOWN))
    assert (data.solute, data.solvent, len(data.frame)) == ("4-isopropylantipyrine", "CO2", 18)
    assert first(data) == pytest.approx({"T": 308, "p": 9e6, "y": 0.000319})
    assert "doi:10.1016/j.tca.2010.05.006" in data.citation
    [data] = read(folder / "j.tca.2011.04.002.xml", ReadOptions(KINDS, solute="1,2-benzenediol"))
    assert first(data) == pytest.approx({"T": 308.15, "p": 9.8e6, "y": 4e-4, "u_y": 1.2e-5})
    [data] = read(folder / "j.tca.2009.04.022.xml", ReadOptions(KINDS, sets=(7,), canonical=KNOWN))
    assert (data.solute, first(data)) == ("CO2", pytest.approx({"T": 313.15, "H": 4.98e6, "u_H": 2e4}))


def test_a_declared_encoding_is_honoured(load, path):
    load(solubility())
    text = path.read_text().replace("<Compound>", tag("Citation", tag("sTitle", "溶解度")) + "<Compound>", 1)
    path.write_text('<?xml version="1.0" encoding="GBK"?>' + text, encoding="gbk")
    assert read(path, ReadOptions(KINDS))[0].title == "溶解度"


def test_an_excess_enthalpy_in_kilojoules_and_an_activity_coefficient_at_a_finite_fraction(load):
    heat = ("Excess molar enthalpy (molar enthalpy of mixing), kJ/mol", None, "Liquid")
    [data] = load(
        data_set([CO2, ETHER], [("Liquid",)], [heat, fraction(CO2, "Liquid"), T], [(-0.42, 0.3, 250)])
    )
    assert first(data) == pytest.approx({"T": 250, "x": 0.3, "hE": -420})
    gamma = ("Activity coefficient", CO2, "Liquid")
    with pytest.raises(InputError, match="not at infinite dilution"):
        load(data_set([CO2, ETHER], [("Liquid",)], [gamma, fraction(CO2, "Liquid"), T], [(0.7, 0.3, 250)]))


def test_two_liquids_give_way_to_a_files_other_table_unless_they_are_asked_for(load):
    def of_phases(*names):
        fields, rows = [fraction(CO2, names[0]), T, P], [(0.1, 200, 2000)]
        return data_set([CO2, METHANE], [(name,) for name in names], fields, rows)

    sets = of_phases("Liquid mixture 1", "Liquid mixture 2"), of_phases("Liquid", "Gas")
    assert [data.phases for data in load(*sets)] == ["vapour-liquid"]
    assert [data.phases for data in load(*sets, phases="liquid-liquid")] == ["liquid-liquid"]


def test_tie_lines_by_mass_in_the_order_asked_for_and_a_binodal_alone(load):
    one, other = "Liquid mixture 1", "Liquid mixture 2"
    fields = [("Mass fraction", compound, phase) for phase in (one, other) for compound in (CO2, ETHER)]
    lines = data_set(
        [CO2, METHANE, ETHER], [(one,), (other,)], [*fields, T], [(0.44, 0.46, 0.044, 0.046, 200)]
    )
    binodal = data_set([CO2, METHANE, ETHER], [(one,), (other,)], [*fields[:2], T], [(0.4, 0.4, 200)])
    (dataset,) = load(lines, binodal, components=("dimethyl ether", "methane", "CO2"))
    amounts = [0.46 / 46.068, 0.1 / 16.042, 0.44 / 44.01]
    assert dataset.components == ("dimethyl ether", "CH4", "CO2")
    assert first(dataset)["x2_I"] == pytest.approx(amounts[1] / sum(amounts), rel=1e-4)
    assert "only whole tie lines" in " ".join(dataset.notes)


def test_a_ternarys_pressures_and_vapours_in_three_sets_are_one_table(load):
    liquid, phases = [T, fraction(CO2, "Liquid"), fraction(METHANE, "Liquid")], [("Liquid",), ("Gas",)]
    measured = {
        ("Vapor or sublimation pressure, kPa",): 900,
        fraction(CO2, "Gas"): 0.3,
        fraction(ETHER, "Gas"): 0.1,
    }
    sets_ = [
        data_set([CO2, METHANE, ETHER], phases, [own, *liquid], [(value, 250, 0.2, 0.05)])
        for own, value in measured.items()
    ]
    (dataset,) = load(*sets_)
    assert first(dataset) == pytest.approx(
        {"T": 250, "p": 9e5, "x1": 0.2, "x2": 0.05, "x3": 0.75, "y1": 0.3, "y2": 0.6, "y3": 0.1}
    )
