"""Bubble points against teqp: per point, and in effective samples per second. Run by `make benchmark`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time

import emcee
import numpy as np
import pandas as pd
import teqp
from speed import disagreement
from splits import OUTSIDE

import phasefit
from phasefit.inference.diagnostics import mixing
from phasefit.inference.least_squares import least_squares
from phasefit.inference.sampling import Target, sample_problem
from phasefit.studies.sources import gather

PAIR = {"solute": "propane", "solvent": "dodecane"}
WALKERS, STEPS = 32, 1200


def table():
    """The measured one, or else a simulated one like it."""
    if (path := OUTSIDE / "propane_dodecane_vle.csv").exists():
        return path
    T, x = np.repeat([419.15, 457.65], 10), np.tile(np.linspace(0.07, 0.7, 10), 2)
    p = phasefit.make_model("peng-robinson", **PAIR).predict("p_bubble", T=T, x=x, k12=0.04)["p_bubble"]
    return pd.DataFrame({"T_K": T, "x": x, "p_Pa": p * np.random.default_rng(0).lognormal(0, 0.03, 20)})


class Teqp:
    """`mix_VLE_Tx` at each row, started from the densities at the optimum."""

    def __init__(self, block, k):
        model, at = block.model, block.written
        values = model.resolve({"k12": k})
        self.constants = [[values[f"{name}{number}"] for number in "12"] for name in ("Tc", "pc", "omega")]
        p, y = (model.compute(name, at, {"k12": k}) for name in ("p_bubble", "y"))
        liquid, vapour = (
            (np.array([1 - z, z]) * model.fluid.equation(at, values)(p, (1 - z, z), phase).density).T.copy()
            for z, phase in ((at["x"], "liquid"), (y, "gas"))
        )
        self.rows = [
            (T, a, b, np.array([1 - x, x]))
            for T, a, b, x in zip(at["T"], liquid, vapour, at["x"], strict=True)
        ]

    def model(self, k):
        return teqp.canonical_PR(*self.constants, np.array([[0, k], [k, 0]]))

    def vapours(self, model):
        return [model.mix_VLE_Tx(*row, 1e-10, 1e-10, 1e-10, 1e-10, 20)[2] for row in self.rows]

    def pressures(self, k):
        model = self.model(k)
        found = zip(self.rows, self.vapours(model), strict=True)
        return np.array(
            [rho.sum() * 8.31446261815324 * row[0] + model.get_pr(row[0], rho) for row, rho in found]
        )


def seconds(work):
    began = time.process_time()
    return work(), time.process_time() - began


def main():
    problem = gather([table()], {**PAIR, "observables": "p_bubble"}).resolved().problem()
    optimum, (block,) = least_squares(problem), problem.blocks
    k_prior, scatter_prior = (item.prior for item in problem.free)
    with np.errstate(invalid="ignore"):
        peer = Teqp(block, k_prior.value(optimum.point[0]))
    rates = {}
    for target in (4000, 40_000):
        chains, taken = seconds(lambda target=target: sample_problem(problem, optimum, Target(target)))
        rates[target] = chains.mixing.ess.min() / taken

    batches = k_prior.value(np.random.default_rng(0).choice(chains.draws[..., 0].ravel(), (40, 256, 1)))
    ours, fast = seconds(
        lambda: [block.model.compute("p_bubble", block.written, {"k12": k}) for k in batches]
    )
    models = [peer.model(k) for k in batches[0, :, 0]]
    _, slow = seconds(lambda: [peer.vapours(model) for model in models])
    fast, slow = 1e6 * fast / np.size(ours), 1e6 * slow / ours[0].size
    if not np.allclose(ours[0][0], peer.pressures(batches[0, 0, 0]), rtol=1e-6):
        sys.exit("teqp finds other pressures.")
    print(
        f"A bubble point, 256 walkers at once: {fast:.2f} µs, against teqp's {slow:.1f} µs ({slow / fast:.0f} times)."
    )

    def log_posterior(point):
        if not ((point >= problem.low) & (point <= problem.high)).all():
            return -np.inf
        misses, sd = (
            block.data.samples.mean - np.log(peer.pressures(k_prior.value(point[0]))),
            scatter_prior.value(point[1]),
        )
        return np.nan_to_num(-0.5 * np.sum((misses / sd) ** 2) - len(misses) * np.log(sd), nan=-np.inf)

    sampler = emcee.EnsembleSampler(WALKERS, 2, log_posterior)
    start = optimum.point + 1e-3 * np.random.default_rng(0).standard_normal((WALKERS, 2))
    _, taken = seconds(
        lambda: sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), STEPS)
    )
    theirs = sampler.get_chain(discard=STEPS // 10).transpose(1, 0, 2)
    baseline = mixing(theirs).ess.min() / taken
    each = "; ".join(
        f"{rate:,.0f} at --ess {target} ({rate / baseline:.0f} times)" for target, rate in rates.items()
    )
    print(f"Effective samples per second: {baseline:.1f} by emcee with teqp; {each}.")
    if disagreement(chains.draws, theirs) > 4:
        sys.exit("The two samplers did not reach the same posterior.")


if __name__ == "__main__":
    main()
