"""scikit-learn's conventions, and pgmpy's classic call."""

import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from reference import BASE_EDGES, assert_same_fit
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import pgmpy_lingam
from pgmpy_lingam import (
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    estimators,
)

ROOT = Path(__file__).parents[2]
PGMPY_FAILS_TOO = {"check_fit_score_takes_y", "check_n_features_in_after_fitting"}


def failed_checks(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert len(results) > 30
    return {result["check_name"] for result in results if result["status"] == "failed"}


class OneGroup(MultiGroupDirectLiNGAM):
    def fit(self, X, y=None):
        return super().fit(X, groups=[0] * np.shape(X)[0] if np.ndim(X) else None)


@pytest.mark.parametrize("estimator", [DirectLiNGAM(), ICALiNGAM(), LatentLiNGAM(), VARLiNGAM()], ids=repr)
def test_scikit_learns_checks(estimator):
    assert failed_checks(estimator) <= PGMPY_FAILS_TOO


def test_the_checks_that_groups_fail_are_for_want_of_groups():
    assert "check_estimators_pickle" in failed_checks(MultiGroupDirectLiNGAM()) - failed_checks(OneGroup())


def test_clone_and_set_params(base):
    original = DirectLiNGAM(measure="tanh").fit(base)
    copy = clone(original).set_params(prune=None)
    assert copy.get_params() == original.get_params() | {"prune": None}
    with pytest.raises(NotFittedError):
        copy.residuals(base)


def test_a_fitted_estimator_pickles(base):
    fit = DirectLiNGAM().fit(base)
    loaded = pickle.loads(pickle.dumps(fit))
    assert_same_fit(loaded, fit)
    assert loaded.bayesian_network_.log_likelihood(base) == fit.bayesian_network_.log_likelihood(base)


def test_last_step_of_a_pipeline(base):
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), DirectLiNGAM()).fit(base)
    assert set(pipeline[-1].causal_graph_.edges) == BASE_EDGES
    assert pipeline[-1].weights_.loc["a", "b"] == pytest.approx(base.a.corr(base.b))


def test_the_classic_call(base):
    dag = estimators.DirectLiNGAM(base).estimate(measure="tanh")
    assert dict(dag.edges) == dict(DirectLiNGAM("tanh").fit(base).causal_graph_.edges)


def test_the_version_is_the_projects_and_has_a_heading_in_the_changelog():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert pgmpy_lingam.__version__ == version, "Install the package again."
    assert version in re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)


@pytest.mark.parametrize("kind", [DirectLiNGAM, ICALiNGAM, LatentLiNGAM, VARLiNGAM, MultiGroupDirectLiNGAM])
@pytest.mark.parametrize(
    "change",
    [lambda d: d[["a"]], lambda d: 0 * d, lambda d: d > 0, lambda d: d.assign(k=2.0, b=d.b.mask(d.index % 5 == 0))],
    ids=["one column", "constants", "booleans", "gaps"],
)
def test_every_estimator_takes_an_awkward_table(base, kind, change):
    data = change(base.head(300))
    groups = {"groups": data.index % 2} if kind is MultiGroupDirectLiNGAM else {}
    fit = pickle.loads(pickle.dumps(kind().fit(data, **groups)))
    assert list(fit.weights_) == list(data)
    assert len(bootstrap(fit, data, 3, random_state=0, **groups).edges().query("in_fit")) == len(fit.summary())
    own = fit.estimators_[0] if groups else fit
    assert len(check_assumptions(own, data).edges) == len(own.summary())
    assert data.shape[1] == 1 or 0 <= own.score(data) <= 1
