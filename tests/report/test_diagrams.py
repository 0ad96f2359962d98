"""The main figure and the table of laboratories, on tables made with known faults."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import phasefit
from phasefit.report.cuts import chosen, cuts, windows
from phasefit.report.figure_files import numbers
from phasefit.report.laboratories import reviews
from phasefit.report.prediction_figure import prediction_figure
from phasefit.report.style import caption_of

PAIR = {"solute": "acetone", "solvent": "benzene", "model": "nrtl", "method": "lsq"}
TRUE = {"b12": 190.0, "b21": -30.0}
X = np.linspace(0.1, 0.9, 7)


def boiling(pair=("acetone", "benzene"), values=TRUE, **at):
    model = phasefit.make_model("nrtl", *pair)
    name, column = ("p_bubble", "p_Pa") if "T" in at else ("T_bubble", "T_K")
    found = {column: model.predict(name, **at, **values)[name], "y": model.predict("y", **at, **values)["y"]}
    return pd.DataFrame({"T_K": at.get("T"), "p_Pa": at.get("p"), "x": at["x"]} | found)


@pytest.fixture(scope="module")
def three_laboratories():
    """Two isotherms and an isobar. Birch's pressures are 3 % high."""
    birch = boiling(T=300.0, x=X[1:-1] + 0.03).assign(lab="Birch")
    tables = [
        boiling(T=300.0, x=X).assign(lab="Ash"),
        birch.assign(p_Pa=1.03 * birch["p_Pa"]),
        boiling(T=320.0, x=X).assign(lab="Ash"),
        boiling(p=1e5, x=X).assign(lab="Cedar"),
    ]
    table = pd.concat(tables, ignore_index=True)
    table["y"] += np.random.default_rng(0).normal(0, 1e-3, len(table))
    return table, phasefit.fit(table, **PAIR, units="kPa")


def test_isotherms_and_isobars_each_get_their_own_diagram(three_laboratories):
    table, result = three_laboratories
    canvas = result.plot()
    assert [(axis.get_title(), axis.get_ylabel(), axis.get_xlabel()) for axis in canvas.axes] == [
        ("300 K", "p / kPa", "x, y(acetone)"),
        ("320 K", "p / kPa", "x, y(acetone)"),
        ("100 kPa", "T / K", "x, y(acetone)"),
        ("", "Δp / %", "x(acetone)"),
        ("", "Δp / %", "T / K"),
        ("", "Δy", "x(acetone)"),
    ]
    drawn = numbers(canvas)
    assert sorted(drawn.query("part == 'measured x'")["x"]) == pytest.approx(sorted(table["x"]))
    curve, rows = drawn.query("part == 'fitted liquid' and panel == 3"), table.query("lab == 'Cedar'")
    assert np.interp(rows["x"], curve["x"], curve["y"]) == pytest.approx(rows["T_K"], abs=0.3)


def test_a_laboratory_has_one_marker_throughout_and_no_other_has_it(three_laboratories):
    looks = {
        (line.phasefit_name[0].split(", ")[-1], line.get_marker(), line.get_color())
        for axis in three_laboratories[1].plot().axes
        for line in axis.lines
        if line.get_linestyle() == "None"
    }
    assert sorted(name for name, *_ in looks) == ["Ash", "Birch", "Cedar"]
    assert len({marker for _, marker, _ in looks}) == 3


def test_the_table_of_laboratories_shows_the_one_that_reads_high(three_laboratories):
    (review,) = reviews(three_laboratories[1]._finished.fit())
    headers = [" ".join(header.split()) for header in review.table[0]]
    table = pd.DataFrame(review.table[1:], columns=headers).set_index("Laboratory")
    assert list(table["Rows"]) == ["14", "5", "7"] and table.loc["Ash", "T / K"] == "300 to 320"
    bias = table["Bias Δp / %"].astype(float)
    assert bias["Birch"] - bias["Ash"] == pytest.approx(3, abs=0.2)
    assert table.loc["Birch", "Offset in p"].startswith("+")


def test_the_title_names_the_system_and_a_row_counts_once(three_laboratories, tmp_path):
    table, result = three_laboratories
    assert result.info["title"] == "acetone + benzene, by nrtl"
    assert (result.info["n_rows"], result.info["n_points"]) == (len(table), 2 * len(table))
    page = result.report(tmp_path / "report.html").read_text("utf-8")
    assert "26 rows from 3 laboratories" in page and "mole fraction of acetone in the gas" in page
    assert "solute mole" not in page


def test_scattered_rows_lie_between_the_curves_of_their_range():
    T, x = np.linspace(290, 330, 9), np.random.default_rng(1).uniform(0.15, 0.85, 9)
    table = boiling(T=T, x=x).drop(columns="y")
    table["p_Pa"] *= np.random.default_rng(0).lognormal(0, 1e-3, 9)
    canvas = phasefit.fit(table, **PAIR).plot()
    assert [axis.get_title() for axis in canvas.axes[:3]] == ["290 to 300 K", "305 to 315 K", "320 to 330 K"]
    assert "scattered" in caption_of(canvas) and "band" not in caption_of(canvas)
    cold, _, warm, _, rows = canvas.axes[0].lines
    low, high = (np.interp(rows.get_xdata(), *line.get_data()) for line in (cold, warm))
    assert ((0.99 * low < rows.get_ydata()) & (rows.get_ydata() < 1.01 * high)).all()


def test_a_liquid_that_splits_is_drawn_with_its_three_phase_line():
    pair, values = ("methanol", "cyclohexane"), {"b12": 650.0, "b21": 600.0}
    table = boiling(pair, values, T=300.0, x=np.array([0.005, 0.01, 0.02, 0.97, 0.98, 0.99])).drop(
        columns="y"
    )
    table["p_Pa"] *= np.random.default_rng(0).lognormal(0, 1e-3, 6)
    result = phasefit.fit(table, **PAIR | {"solute": pair[0], "solvent": pair[1]}, set=values, free=["b12"])
    inside = numbers(result.plot()).query("part == 'fitted liquid' and 0.3 < x < 0.7")["y"]
    assert len(inside) > 3 and np.ptp(inside) < 1e-6 * inside.mean()


def test_a_dilute_liquid_fills_its_panel():
    x = np.linspace(0.002, 0.02, 5)
    p = phasefit.make_model("peng-robinson", "N2", "C5H12").predict("p_bubble", T=300.0, x=x, k12=0.1)[
        "p_bubble"
    ]
    table = pd.DataFrame({"T_K": 300.0, "x": x, "p_Pa": p * [1.01, 0.99, 1, 1.01, 0.99]})
    result = phasefit.fit(table, solute="N2", solvent="C5H12", model="peng-robinson", method="lsq")
    assert result.plot().axes[0].get_xlim()[1] < 0.03


def test_heats_of_mixing_at_several_temperatures_are_not_joined_in_one_curve():
    T, x = np.repeat([290.0, 330.0], 7), np.concatenate([X, X + 0.04])
    heats = phasefit.make_model("nrtl", "acetone", "benzene").predict("hE", T=T, x=x, **TRUE)["hE"]
    table = pd.DataFrame({"T_K": T, "p_kPa": [100, 101.3] * 7, "x": x, "hE_J_mol": heats + [1, -1] * 7})
    result = phasefit.fit(table, **PAIR)
    assert [axis.get_title() for axis in result.plot().axes[:2]] == ["290 K", "330 K"]
    assert len(result.plot(Figure().subplots()).axes) == 1


@given(st.integers(1, 12), st.integers(0, 5), st.integers(4, 9))
def test_every_row_of_a_mixed_table_finds_its_own_cut(isotherms, isobars, length):
    random = np.random.default_rng(0)
    parts = [
        {"T": 300.0 + 5 * i, "p": 1e4 * 1.01 ** (length * i + np.arange(length))} for i in range(isotherms)
    ]
    parts += [
        {"T": 400 * 1.003 ** (length * i + np.arange(length)), "p": 1e6 * (1 + i)} for i in range(isobars)
    ]
    rows = pd.concat([pd.DataFrame(part).assign(part=i) for i, part in enumerate(parts)], ignore_index=True)
    found = cuts(rows.assign(x=random.random(len(rows))), [("T",), ("p",)], ["x"])
    assert [list(cut.rows["part"]) for cut in found] == [[i] * length for i in range(len(parts))]
    assert len(chosen(found)) == min(len(found), 6)
    assert sorted(index for cut in windows(rows, "T") for index in cut.rows.index) == list(rows.index)


def test_the_freeze_out_figure_draws_no_boundary_across_the_two_phase_region():
    table = pd.DataFrame(
        {"p_atm": [5.0, 20.0], "y": 0.01, "quantity": "frost point", "unit": "K", "remark": ""}
    )
    table = table.assign(median=160.0, low=159.0, high=161.0, predictive_low=158.0, predictive_high=162.0)
    table.attrs = {
        "envelope": [[2e5, 120.0, 150.0], [2e6, 165.0, 190.0], [5e6, 200.0, 201.0]],
        "units": {"T": "K", "p": "bar", "y": ""},
        "variables": {"frost point": ("T", False)},
    }
    (axis,) = prediction_figure(table).axes
    assert axis.get_ylim()[0] == pytest.approx(2)  # where the region was cut off
    assert all((np.diff(line.get_ydata()) > 0).all() for line in axis.lines)
    assert not any(np.any(shade.get_linewidth()) for shade in axis.collections)
