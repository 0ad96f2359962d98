import json
import os
import shlex
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from scipy.optimize import least_squares

import phasefit
from phasefit.data import catalogue
from phasefit.data.conditions import Conditions

# The arrays are small, so threads in the linear algebra only get in the way of parallel tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

collect_ignore_glob = [
    "benchmarks/[!t]*.py",
    "benchmarks/t[!e]*.py",
]  # scripts, which import their neighbours

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def outside():
    """Other people's data files, which the project does not carry."""
    folder = Path(__file__).parents[2] / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("needs other people's data files in ../shared/outside")
    return folder


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run `phasefit` in an empty folder, and get its exit status, output and error output."""
    from phasefit.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["phasefit", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def co2_h2():
    return phasefit.fit("co2-h2")


@pytest.fixture(scope="session")
def n2_h2():
    free = ["k12", "k12_slope"]
    return phasefit.fit("dokoupil1955/h2-n2", model="peng-robinson", free=free, where="T_K>=35", ess=1000)


@pytest.fixture(scope="session")
def nitrogen_rows():
    """Dokoupil's 62 measurements over solid N2."""
    return catalogue.load("dokoupil1955/h2-n2").used


@pytest.fixture(scope="session")
def warm_nitrogen_rows(nitrogen_rows):
    rows = nitrogen_rows[nitrogen_rows["T"] >= 35]
    assert len(rows) == 47
    return rows


@pytest.fixture(scope="session")
def sonntag_rows(outside):
    table = pd.read_csv(outside / "co2_in_n2_sonntag_1960.csv", comment="#")
    assert len(table) == 64
    return pd.DataFrame({"T": table["T_K"], "p": 101325.0 * table["p_atm"], "y": table["y_CO2"]})


@pytest.fixture(scope="session")
def fit_solubility():
    """Unweighted least squares in ln y from the defaults: the best values, and the rms residual."""

    def fit(model, rows, *free):
        at = Conditions(rows[["T", "p"]].to_dict("list"))
        declared = [model.parameters[name] for name in free]
        scales = np.array([item.scale or item.default for item in declared])

        def residuals(x):
            return np.log(
                rows["y"].to_numpy() / model.compute("y", at, dict(zip(free, x * scales, strict=True)))
            )

        best = np.array([item.default for item in declared]) / scales
        if free:
            best = least_squares(residuals, best).x
        return dict(zip(free, best * scales, strict=True)), np.sqrt(np.mean(residuals(best) ** 2))

    return fit


@pytest.fixture(scope="session")
def bubble_points():
    """Simulated: CO2 in pentane by Peng-Robinson at k12 = 0.12, with 1 % of noise in p."""
    T, x = np.repeat([310.0, 345.0], 6), np.tile(np.linspace(0.1, 0.6, 6), 2)
    p = phasefit.make_model("peng-robinson", "CO2", "C5H12").predict("p_bubble", T=T, x=x, k12=0.12)[
        "p_bubble"
    ]
    noise = np.random.default_rng(0).lognormal(0, 0.01, 12)
    return pd.DataFrame({"T (°C)": T - 273.15, "p/bar": p * noise / 1e5, "x": x})


@pytest.fixture(scope="session")
def co2_pentane(bubble_points):
    return phasefit.fit(bubble_points, solute="CO2", solvent="C5H12", ess=400)


@pytest.fixture(scope="session")
def sample(outside, tmp_path_factory):
    """A file of the ThermoML sample, by its name."""
    folder = tmp_path_factory.mktemp("thermoml")
    with tarfile.open(outside / "thermoml-sample.tgz") as archive:
        for member in archive:
            (folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    return lambda name: folder / f"{name}.xml"
