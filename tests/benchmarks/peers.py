"""Our least squares beside a script on a compiled library, on the same bubble pressures. Run by `make benchmark`.

The script is SciPy's least squares in k12 on ln p, with our constants and each measured pressure as its solver's first
guess. It passes over a row that it cannot solve. Neither side is charged for imports or for reading the table.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import importlib
import json
import time

import numpy as np
from commands import systems
from scipy import optimize
from splits import OUTSIDE

from phasefit.inference.least_squares import least_squares
from phasefit.studies.sources import gather

SAFT_FILE = OUTSIDE / "pcsaft_esper2023.json"


def by_yaeos(yaeos, model, rows):
    values = model.resolve({})
    Tc, pc, omega = (np.array([values[f"{name}{i}"] for i in "21"]) for name in ("Tc", "pc", "omega"))

    def pressures(k):
        mixing = yaeos.QMR(np.array([[0, k], [k, 0]]), np.zeros((2, 2)))
        peer = yaeos.PengRobinson78(Tc, pc / 1e5, omega, mixing)
        return np.array(
            [
                peer.saturation_pressure([x, 1 - x], T, p0=p)["P"]
                for T, x, p in rows[["T_K", "x", "p_bar"]].to_numpy()
            ]
        )

    return pressures


def by_feos(feos, model, rows):
    feos.set_num_threads(1)
    numbers = [model.system.solute.cas, model.system.solvent.cas]
    pure = feos.Parameters.from_json(
        numbers, str(SAFT_FILE), identifier_option=feos.IdentifierOption.Cas
    ).pure_records
    states = np.ascontiguousarray(rows[["T_K", "x", "p_bar"]].to_numpy() * [1, 1, 1e5])

    def pressures(k):
        pair = {"id1": {"cas": numbers[0]}, "id2": {"cas": numbers[1]}, "k_ij": k}
        binary = [feos.BinaryRecord.from_json_str(json.dumps(pair))]
        peer = feos.EquationOfState.pcsaft(
            feos.Parameters.from_records(pure, binary, feos.IdentifierOption.Cas)
        )
        solved, converged = feos.Property.bubble_point_pressure(peer, states)
        found = np.full(len(states), np.nan)
        found[converged] = solved / 1e5
        return found

    return pressures


CASES = [
    ("carbon dioxide + ethanol", "yaeos", by_yaeos, {"model": "peng-robinson"}),
    ("methane + n-decane", "yaeos", by_yaeos, {"model": "peng-robinson"}),
    ("benzene + cyclohexane", "yaeos", by_yaeos, {"model": "peng-robinson"}),
    (
        "ethanol + n-heptane",
        "feos",
        by_feos,
        {"model": "pc-saft", "set": {"pure_parameters": str(SAFT_FILE)}},
    ),
]


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def their_fit(pressures, measured):
    def misses(k):
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.log(pressures(float(k[0])) / measured), posinf=0, neginf=0)

    return optimize.least_squares(misses, [0.01], x_scale=0.1, diff_step=1e-4, ftol=1e-6).x[0]


def main():
    every = systems()
    print("| Table | Peer | Its seconds | Ours, one start | Ours, by default | Its k12 | Our k12 |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, library, script, settings in CASES if every else ():
        try:
            peer = importlib.import_module(library)
        except ImportError:
            print(f"| {name} | Skipped: {library} is not installed. | | | | | |")
            continue
        pair, rows = every[name]
        case = gather(
            [rows[["T_K", "p_bar", "x"]]], {**pair, **settings, "phases": "vapour-liquid"}
        ).resolved()
        _, once = timed(least_squares, case.problem(), 1)
        optimum, ours = timed(least_squares, problem := case.problem())
        k12, theirs = timed(their_fit, script(peer, problem.blocks[0].model, rows), rows["p_bar"].to_numpy())
        cells = [
            f"{theirs:.2f}",
            f"{once:.2f}",
            f"{ours:.2f}",
            f"{k12:.4f}",
            f"{problem.scope(optimum.point)['k12']:.4f}",
        ]
        print(f"| {name}, {len(rows)} rows | {library} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
