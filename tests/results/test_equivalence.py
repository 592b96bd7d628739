"""The equivalence class, against the enumeration of all DAGs."""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam._results.graphs import compelled_edges


def equivalence_classes(p):
    """Return every DAG with one of its orders, grouped by skeleton and v-structures."""
    pairs, dags = list(itertools.combinations(range(p), 2)), {}
    for order in itertools.permutations(range(p)):
        for present in itertools.product([False, True], repeat=len(pairs)):
            dags[frozenset((order[i], order[j]) for i, j in itertools.compress(pairs, present))] = order
    classes = defaultdict(list)
    for dag, order in dags.items():
        skeleton = frozenset(map(frozenset, dag))
        colliders = {
            (a, b, c) for a, c in dag for b, d in dag if c == d and a < b and frozenset((a, b)) not in skeleton
        }
        classes[skeleton, frozenset(colliders)].append((dag, order))
    return classes.values()


def mask(edges, p):
    matrix = np.zeros((p, p), bool)
    for edge in edges:
        matrix[edge] = True
    return matrix


@pytest.mark.parametrize(("p", "n_dags"), [(2, 3), (3, 25), (4, 543), (5, 29_281)])
def test_every_small_dag_with_and_without_knowledge(p, n_dags):
    rng, classes = np.random.default_rng(0), equivalence_classes(p)
    assert sum(map(len, classes)) == n_dags
    for members in classes:
        for dag, order in members:
            for known in (set(), {edge for edge in dag if rng.random() < 0.3}):
                shared = frozenset.intersection(*(other for other, _ in members if known <= other))
                assert (compelled_edges(mask(dag, p), np.array(order), mask(known, p)) == mask(shared, p)).all()


def test_one_known_edge_directs_a_chain_of_a_thousand():
    chain = np.eye(1000, k=1, dtype=bool)
    assert not compelled_edges(chain, np.arange(1000)).any()
    assert (compelled_edges(chain, np.arange(1000), mask([(0, 1)], 1000)) == chain).all()


def test_required_edges_direct_nothing_against_the_fit():
    values = np.random.default_rng(0).uniform(-1, 1, (3000, 4)) @ np.linalg.inv(np.eye(4) - np.triu(np.ones(4), 1))
    knowledge = ExpertKnowledge(required_edges=[("a", "c"), ("b", "c")])
    fit = DirectLiNGAM(expert_knowledge=knowledge, return_type="cpdag").fit(pd.DataFrame(values, columns=list("abcd")))
    assert set(fit.causal_graph_.directed_edges) == {("a", "c"), ("b", "c")}
    assert fit.adjacency_matrix_.to_numpy().sum() == 10
