"""What each kind of measurement in a joint fit would give alone."""

import numpy as np

from phasefit.inference.block import Block
from phasefit.inference.least_squares import descend, estimate_scatter, jacobian, leverage, refine
from phasefit.inference.solution import Solution
from phasefit.progress import counted
from phasefit.results.fit_summary import KindAlone, ModeEstimate

_PASSES = 3
_CLOSE_ENOUGH = 1e-4  # of chi-square, which is a hundredth of a standard error
_STALLED = 0.01  # likewise a tenth: a pass that gains less is the last


def by_kind(solution: Solution) -> list[KindAlone]:
    """Only kinds that share a fitted parameter with another."""
    problem = solution.problem
    kinds = list(dict.fromkeys(map(_kind, problem.blocks)))
    fitted = {item.name for item in problem.free if item.role == "model"}
    reads = [
        {name for b in problem.blocks if _kind(b) == kind for name in b.names.values()} & fitted
        for kind in kinds
    ]
    shared = [
        kind for kind, own in zip(kinds, reads, strict=True) if sum(bool(own & other) for other in reads) > 1
    ]
    return [_alone(solution, kind) for kind in counted("fitting each kind alone", shared)]


def _kind(block: Block) -> str:
    """The two sides of a miscibility gap are one kind, and so are the fractions of one phase or one tie line."""
    measured = block.observable
    if measured.component is not None:
        return measured.kind if measured.independence < 1 else f"composition of the {measured.phase}"
    return measured.state if measured.branch else measured.label


def _alone(solution: Solution, kind: str) -> KindAlone:
    active = np.concatenate([block.active & (_kind(block) == kind) for block in solution.problem.blocks])
    problem, point = solution.problem.only(active), solution.best
    count, vary = int(active.sum()), problem.shapes_curve.copy()
    vary[vary] = jacobian(problem, point, vary)[: problem.n_samples].any(axis=0)
    for number in range(_PASSES):
        problem.linearise(point)
        before = problem.cost(point)
        point, settled = refine(problem, point, vary, _CLOSE_ENOUGH, 4)
        # Gauss-Newton steps stall at a kink, where a row goes out of reach, and so does any other descent.
        if not settled and (not number or before - problem.cost(point) > _STALLED):
            point = descend(problem, point, vary, patience=8 if problem.is_costly else 100)[0]
        gain = before - problem.cost(point)
        if count > vary.sum():
            point = estimate_scatter(problem, point, leverage(jacobian(problem, point, vary)))[0]
        if number and gain < _STALLED:
            break
    slopes, estimates = jacobian(problem, point, vary), {}
    if vary.any() and np.linalg.cond(slopes) < 1e8:
        spreads = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
        for index, spread in zip(np.flatnonzero(vary), spreads, strict=True):
            item, place = problem.free[index], point[index]
            estimates[item.name] = ModeEstimate(
                value=item.prior.value(place), uncertainty=spread * item.prior.stretch(place)
            )
    return KindAlone(kind=kind, n_points=count, estimates=estimates)
