"""Tables of three components, as people write them."""

import numpy as np
import pytest

import phasefit
from phasefit import InputError

NAMES = "water;1,4-dioxane;hexane"
ROWS = np.array(
    [
        [0.9, 0.099, 0.001, 0.01, 0.09, 0.9],
        [0.8, 0.19, 0.01, 0.02, 0.18, 0.8],
        [0.7, 0.27, 0.03, 0.05, 0.3, 0.65],
    ]
)
COLUMNS = ["x1_I", "x2_I", "x3_I", "x1_II", "x2_II", "x3_II"]
MASSES = np.tile([18.015, 88.105, 86.175], 2)


@pytest.fixture
def check(tmp_path):
    def run(headers, rows=ROWS, above="", **settings):
        lines = [f"T/K;{headers}", *(";".join(["298.15", *(f"{item:.6g}" for item in row)]) for row in rows)]
        (tmp_path / "t.csv").write_text(above + "\n".join(lines).replace("nan", ""), "utf-8")
        return phasefit.check(tmp_path / "t.csv", **{"components": NAMES} | settings)

    return run


@pytest.mark.parametrize(
    "headers",
    [
        ";".join(COLUMNS),
        "x1;x2;x3;x1;x2;x3",
        "x1;x2;x3;x1.1;x2.1;x3.1",
        "x1';x2';x3';x1'';x2'';x3''",
        "x₁^I;x₂^I;x₃^I;x₁^II;x₂^II;x₃^II",
        "x1 (aq);x2 (aq);x3 (aq);x1 (org);x2 (org);x3 (org)",
        "x_water_I;x_1,4-dioxane_I;x_hexane_I;x(H2O) II;x(1,4-dioxane) II;x(hexane) II",
        "X1 I;X2 I;X3 I;X1 Ii;X2 Ii;X3 Ii",
        "x1I;x2I;x3I;x1II;x2II;x3II",
    ],
)
def test_each_way_of_heading_two_liquids(check, headers):
    assert check(headers)[COLUMNS].to_numpy() == pytest.approx(ROWS)


def test_any_one_fraction_follows_from_the_others_and_the_feed_is_the_middle(check):
    found = check("x3_II;x1_II;x2_I;x1_I", ROWS[:, [5, 3, 1, 0]])
    assert found[COLUMNS].to_numpy() == pytest.approx(ROWS)
    assert found[["z1", "z2", "z3"]].to_numpy() == pytest.approx((ROWS[:, :3] + ROWS[:, 3:]) / 2)


@pytest.mark.parametrize(
    ("headers", "above"),
    [
        (";".join(f"100 w{name[1:]}" for name in COLUMNS), ""),
        (";".join(f"{name} (wt%)" for name in COLUMNS), ""),
        (";".join(f"{name} (%)" for name in COLUMNS), "# All compositions are by mass fraction\n"),
    ],
)
def test_mass_per_cent(check, headers, above):
    masses = (ROWS * MASSES).reshape(-1, 3)
    found = check(headers, (100 * masses / masses.sum(axis=1, keepdims=True)).reshape(3, 6), above)
    assert found[COLUMNS].to_numpy() == pytest.approx(ROWS, abs=1e-4)


def test_uncertainties_of_one_fraction_of_all_and_from_a_flag(check):
    found = check(";".join([*COLUMNS, "u(x2_II)", "u(x)"]), np.column_stack([ROWS, [0.004] * 3, [0.001] * 3]))
    assert found.loc[0, ["u_x2_II", "u_x1_I"]].tolist() == pytest.approx([0.004, 0.001])
    assert check(";".join(COLUMNS), uncertainty={"x": "0.002"})["u_x3_II"][0] == 0.002


def test_a_row_with_its_liquids_swapped_is_turned_and_said(check):
    found = check(";".join(COLUMNS), np.vstack([ROWS[:2], np.roll(ROWS[2], 3)]))
    assert found[COLUMNS].to_numpy() == pytest.approx(ROWS) and "row 4" in " ".join(found.attrs["notes"])


def test_a_fraction_that_is_mostly_zero(check):
    rows = np.vstack([ROWS[2], *([1 - x, x, 0, 0.01, x, 0.99 - x] for x in (0.1, 0.2, 0.3))])
    assert check(";".join(COLUMNS), rows)["x3_I"].tolist() == [0.03, 0, 0, 0]


def test_a_plait_point_and_an_incomplete_row_are_left_out_and_said(check):
    found = check(
        ";".join(COLUMNS), np.vstack([ROWS, [0.3, 0.4, 0.3] * 2, [0.5, np.nan, np.nan, 0.1, 0.4, 0.5]])
    )
    assert (found["excluded"] != "").tolist() == [False, False, False, True]
    assert "row 5, whose two liquids are the same" in str(found.attrs) and "Skipped row 6" in str(found.attrs)


@pytest.mark.parametrize(
    ("headers", "rows", "settings", "message"),
    [
        (COLUMNS, 100 * ROWS, {}, "If they are in per cent"),
        (COLUMNS, ROWS * [[1], [0.9], [1]], {}, "row 3: the fractions of the liquid I add up to 0.9"),
        (COLUMNS[:4], ROWS[:, :4], {}, "no column gives x2_II or x3_II"),
        (COLUMNS[:3], ROWS[:, :3], {}, "need tie lines"),
        ([*COLUMNS[:5], "x4_II"], ROWS, {}, "does not list"),
        (COLUMNS, ROWS, {"components": "water;H2O;hexane"}, "one substance twice"),
        (COLUMNS, ROWS, {"components": "water, dioxane, hexane"}, "parted by semicolons"),
        (COLUMNS, ROWS, {"solute": "water"}, "Leave out --solute"),
        (COLUMNS, ROWS, {"components": None}, "Name them with --components"),
        (COLUMNS, ROWS, {"phases": "vapour-liquid"}, "Leave out --phases"),
    ],
)
def test_a_wrong_table_says_what_to_do(check, headers, rows, settings, message):
    with pytest.raises(InputError, match=message):
        check(";".join(headers), rows, **settings)


@pytest.mark.parametrize(("header", "x"), [("x", 0.2), ("x1", 0.2), ("x2", 0.8)])
def test_two_components_are_a_binary_whose_x_is_the_firsts(check, header, x):
    found = check(f"p/kPa;{header}", [[5.5, 0.2], [6.5, 0.4], [7, 0.6]], components="ethanol;water")
    assert found["x"][0] == pytest.approx(x)
