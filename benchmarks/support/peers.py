"""Each method under comparison, as a function from a table to an order and weights ``[cause, effect]``."""

import logging
import warnings

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import GES, PC

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM


def ours(estimator):
    def fit(data):
        estimator.fit(data)
        return estimator.causal_order_, estimator.weights_

    return fit


def lingam_like(module, name, **options):
    def fit(data):
        model = getattr(__import__(module), name)(**options).fit(data.to_numpy())
        weights = pd.DataFrame(model.adjacency_matrix_.T, data.columns, data.columns)
        return list(data.columns[list(model.causal_order_)]), weights

    return fit


def pgmpy_like(estimator):
    def fit(data):
        dag = estimator.fit(data).causal_graph_
        weights = pd.DataFrame(0.0, data.columns, data.columns)
        centred = data - data.mean()
        for effect in dag:
            if parents := list(dag.predecessors(effect)):
                weights.loc[parents, effect] = np.linalg.lstsq(centred[parents], centred[effect])[0]
        # PC's "DAG" can hold a cycle, whose variables then keep their column order.
        groups = nx.condensation(nx.from_pandas_adjacency(weights, create_using=nx.DiGraph))
        members = [groups.nodes[group]["members"] for group in nx.topological_sort(groups)]
        return [column for group in members for column in data if column in group], weights

    return fit


METHODS = {
    "default": ours(DirectLiNGAM(n_jobs=1, show_progress=False)),
    "refine=False": ours(DirectLiNGAM(refine=False, n_jobs=1, show_progress=False)),
    "ICALiNGAM": ours(ICALiNGAM()),
    "lingam Direct": lingam_like("lingam", "DirectLiNGAM"),
    "lingam ICA": lingam_like("lingam", "ICALiNGAM", random_state=0),
    "otlingam greedy": lingam_like("otlingam", "GreedyOTLiNGAM"),
    "otlingam exhaustive": lingam_like("otlingam", "ExhaustiveOTLiNGAM"),
    "pgmpy PC": pgmpy_like(PC(ci_test="pearsonr", return_type="dag", n_jobs=1, show_progress=False)),
    "pgmpy GES": pgmpy_like(GES(scoring_method="bic-g", return_type="dag")),
}


def fit_quietly(method, data):
    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        return METHODS[method](data)


# Whole graphs, as masks ``[cause, effect]``. An undirected edge goes both ways.


def _graph_of(estimator):
    return lambda data: estimator.fit(data).adjacency_matrix_.loc[data.columns, data.columns].to_numpy() != 0


def _flop(data):
    import flopsearch

    return np.asarray(flopsearch.flop(((data - data.mean()) / data.std()).to_numpy(), 2.0, restarts=20)) != 0


def _standardised(data):
    return ((data - data.mean()) / data.std()).to_numpy()


def _pc(data):
    """pgmpy's own PC and GES take hours on the wider tables."""
    from causallearn.search.ConstraintBased.PC import pc

    marks = pc(_standardised(data), 0.01, show_progress=False).G.graph
    return (marks == -1) | ((marks == 1) & (marks.T == 1))


def _ges(data):
    import andrey

    return andrey.ges(_standardised(data)).structure.to_numpy() == 1  # That marks an edge's tail.


GRAPH_METHODS = {
    "default": _graph_of(DirectLiNGAM(n_jobs=1, show_progress=False)),
    "refine=False": _graph_of(DirectLiNGAM(refine=False, n_jobs=1, show_progress=False)),
    "lingam": lambda data: METHODS["lingam Direct"](data)[1].to_numpy() != 0,
    "FLOP": _flop,
    "PC": _pc,
    "GES": _ges,
}
