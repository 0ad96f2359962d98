"""A fit is good, fair or poor by the size of its misses, and a poor one names its likeliest cause."""

import shlex

import numpy as np
import pandas as pd
import pytest

import phasefit

PAIR = {"solute": "CO2", "solvent": "pentane", "method": "lsq", "starts": 1}
X = np.linspace(0.1, 0.6, 8)


def rows(temperatures=(310.0,), noise=0.001, seed=0, x=X, **truth):
    T, x = np.repeat(temperatures, len(x)), np.tile(x, len(temperatures))
    p = phasefit.make_model("peng-robinson", "CO2", "pentane").predict(
        "p_bubble", T=T, x=x, k12=0.12, **truth
    )
    noisy = p["p_bubble"] * np.random.default_rng(seed).lognormal(0, noise, len(T))
    return pd.DataFrame({"T_K": T, "p_Pa": noisy, "x": x})


def rippled(size):
    table = rows(x=np.linspace(0.1, 0.6, 24), noise=0.0002)
    return table.assign(
        p_Pa=table["p_Pa"] * np.exp(size * np.sin(25 * table["x"])), u_p_Pa=2e-4 * table["p_Pa"]
    )


def problems(result):
    return [item for item in result.info["verdict"] if item["level"] == "problem"]


@pytest.mark.parametrize(("size", "quality"), [(0.004, "good"), (0.05, "fair"), (0.2, "poor")])
def test_a_significant_pattern_is_judged_by_its_size(size, quality):
    found = phasefit.fit(rippled(size), **PAIR)
    assert found.info["datasets"][0]["patterns"]["x"]["runs_p"] < 0.002
    assert found.info["quality"] == quality
    assert found.info["fits"] == (quality != "poor")
    assert [item["names"]["cause"] for item in problems(found)] == (["model"] if quality == "poor" else [])


def test_misses_within_large_stated_errors_are_good():
    table = rows(noise=0.08)
    assert phasefit.fit(table.assign(u_p_Pa=0.08 * table["p_Pa"]), **PAIR).info["quality"] == "good"


def follow(cli, table, step):
    """The results of a plain fit, and of the next step that it suggests."""
    table.to_csv("rows.csv", index=False)
    said = cli("fit rows.csv --solute CO2 --solvent pentane --method lsq --no-report --out first").out
    (command,) = (line.partition("phasefit ")[2] for line in said.splitlines() if step in line)
    assert cli(f"{command} --no-report").status == 0
    return phasefit.load_result("first"), phasefit.load_result(shlex.split(command)[-1])


@pytest.mark.long
def test_a_constant_k12_is_blamed_and_auto_mends_it(cli):
    first, second = follow(cli, rows((280.0, 310.0, 340.0), k12_slope=0.001), "--model auto")
    assert [item["names"]["cause"] for item in problems(first)] == ["temperature"]
    assert second.info["quality"] == "good"


def test_a_wayward_laboratory_is_named_and_tested(cli):
    parts = [rows(seed=seed).assign(lab=f"lab {seed}") for seed in range(4)]
    wayward = rows(seed=9).assign(lab="van 't Hoff")
    first, second = follow(cli, pd.concat([*parts, wayward.assign(p_Pa=1.4 * wayward["p_Pa"])]), "--where")
    assert [item["names"]["suspect"] for item in problems(first)] == ["van 't Hoff"]
    assert second.info["quality"] == "good"


def test_a_gas_in_water_is_poor_beyond_five_per_cent_however_far_laboratories_differ():
    p, pair = np.linspace(2e6, 1e7, 12), {"solute": "CH4", "solvent": "water", "model": "peng-robinson"}
    x = phasefit.make_model("peng-robinson", "CH4", "water").predict("x", T=320.0, p=p, k12=-0.25)["x"]
    for size, quality in ((0.03, "good"), (0.08, "poor")):
        table = pd.DataFrame({"T_K": 320.0, "p_Pa": p, "x": x * np.exp(size * (-1.0) ** np.arange(12))})
        found = phasefit.fit(table, **PAIR | pair, total=False)
        assert found.info["quality"] == quality
    assert "Over 5 % in both p and x is poor" in problems(found)[0]["text"]


@pytest.mark.parametrize(("wrong", "level"), [(1, "note"), (3, "warning")])
def test_gibbs_duhem_is_a_warning_only_where_much_of_a_table_fails(wrong, level):
    table = rows((300.0, 310.0, 320.0, 330.0))
    model = phasefit.make_model("peng-robinson", "CO2", "pentane")
    y = model.predict("y", T=table["T_K"], x=table["x"], k12=0.12)["y"]
    table["y"] = y - np.where(table.index < wrong * len(X), 0.06 / wrong, 0)
    verdict = phasefit.fit(table, **PAIR, total=False).info["verdict"]
    assert [item["level"] for item in verdict if item["code"] == "inconsistent"] == [level]
