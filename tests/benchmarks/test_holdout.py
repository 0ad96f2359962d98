"""One family of `make holdout`, and the table that `make priors` writes."""

import importlib
from pathlib import Path

import pytest

from phasefit.data.priors import ASSUMED, learned, read_priors
from phasefit.workers import Workers

HERE = Path(__file__).parent


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module


@pytest.mark.slow
def test_the_total_holds_more_of_an_unseen_isobar_and_scores_better(script):
    isobars = script("splits").dokoupil("N2", 35)
    total, alone = (
        script("holdout").run(isobars, Workers(1), {"starts": 1, "total": on}) for on in (True, False)
    )
    assert len(total) == 47
    assert total["held"].mean() >= 0.9 > alone["held"].mean()
    assert total["score"].mean() < alone["score"].mean()
    assert ((total["place"] - 0.5).abs() <= 0.475).tolist() == total["held"].tolist()


def test_the_shipped_priors_have_every_term_and_each_fold_rests_on_fewer_systems():
    shipped, folds = learned(), [read_priors(path) for path in sorted(HERE.glob("priors-without-fold-*.csv"))]
    assert shipped.keys() == read_priors(HERE / "priors-assumed.csv").keys()
    assert len(folds) == 2
    for term, prior in shipped.items():
        if term.family == ASSUMED:
            assert not prior.systems
        elif all(fold[term].systems for fold in folds):
            assert sum(fold[term].systems for fold in folds) == prior.systems
