"""Where the location-scale model gives the order, a relation without a slope gets that model's edge."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from reference import assert_close, least_squares

from pgmpy_lingam import DirectLiNGAM, LatentLiNGAM, bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::pgmpy_lingam.DataWarning")

RNG = np.random.default_rng(0)
X, U, A, V = RNG.uniform(-1, 1, (4, 1000))
KIND = RNG.choice(list("abc"), 1000)
Y = X**2 + 0.2 * U
PAIR = pd.DataFrame({"y": Y, "x": X})
TABLES = {
    "alone": (PAIR, []),
    "an unrelated column": (PAIR.assign(a=A), []),
    "another pair": (PAIR.assign(a=A, b=A + V), ["ab"]),
    "another curve": (PAIR.assign(a=A, b=np.exp(2 * A) + V), ["ab"]),
    "a second cause": (PAIR.assign(a=A, y=Y + 0.3 * A), ["ay"]),
    "a category": (PAIR.assign(k=KIND, y=Y + (KIND == "a")), ["ky"]),
    "gaps": (PAIR.assign(c=Y + 0.3 * V).mask(RNG.random((1000, 3)) < 0.1), ["yc"]),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_square_has_its_edge(name):
    data, others = TABLES[name]
    est = DirectLiNGAM().fit(data)
    assert est.order_method_ == "flexible"
    assert set(est.causal_graph_.edges) == set(map(tuple, ["xy", *others]))
    assert est.causal_graph_["x"]["y"]["guessed"]


@pytest.mark.parametrize("kind", [DirectLiNGAM, LatentLiNGAM])
def test_its_weight_is_the_average_slope(kind):
    assert_close(kind().fit(PAIR).causal_graph_["x"]["y"]["weight"], least_squares(PAIR, "y", ["x"])[1][0])


@pytest.mark.parametrize("keep_order", [False, True])
def test_the_resamples_have_it_too(keep_order):
    edges = bootstrap(DirectLiNGAM(), PAIR, 10, keep_order=keep_order, random_state=0, n_jobs=1).edges()
    assert edges.query("cause == 'x'").frequency.tolist() == [1]


def test_knowledge_can_forbid_it():
    knowledge = ExpertKnowledge(forbidden_edges=[("x", "y"), ("y", "x")])
    assert not DirectLiNGAM(expert_knowledge=knowledge).fit(PAIR).causal_graph_.edges
