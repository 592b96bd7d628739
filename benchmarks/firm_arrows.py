"""How often a firm arrow is wrong, in every estimator, and the report's disputes. Writes to docs/accuracy.md."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pgmpy.causal_discovery import ExpertKnowledge
from support.faulty_tables import NOISES
from support.real_tables import UNSEEN, count_right, read, read_all, usable
from support.recorded_tables import KINDS, recorded
from support.runs import compare, publish
from support.structured_tables import confounded
from whole_graphs import tables_in

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM, check_assumptions
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 3_000_000
QUIET = {"n_jobs": 1, "show_progress": False}
METHODS = {
    "default": lambda data: DirectLiNGAM(**QUIET).fit(data),
    "refine=False": lambda data: DirectLiNGAM(refine=False, **QUIET).fit(data),
    "ICALiNGAM": lambda data: ICALiNGAM().fit(data),
    "LatentLiNGAM": lambda data: LatentLiNGAM(**QUIET).fit(data),
    "two groups": lambda data: MultiGroupDirectLiNGAM(**QUIET).fit(data, groups=np.arange(len(data)) % 2),
    "VARLiNGAM": lambda data: VARLiNGAM(lags=0, seasons=None, **QUIET).fit(data),
}
GAUSSIAN = ["Gaussian noises", "Gaussian noises, rounded"]


def counts(estimator, before):
    """Count the arrows whose way is known, and the firm ones among them that are right and wrong."""
    edges = estimator.summary()
    if isinstance(estimator, VARLiNGAM):
        edges = edges.assign(cause=[name for name, _ in edges.cause], effect=[name for name, _ in edges.effect])
    arrows = list(zip(edges.cause, edges.effect, strict=True))
    right, judged = count_right(arrows, before)
    firm_right, firm = count_right(
        [arrow for arrow, guessed in zip(arrows, edges.guessed, strict=True) if not guessed], before
    )
    return {"judged": judged, "wrong": judged - right, "firm": firm, "firm and wrong": firm - firm_right}


def firm_real(method, folder, family, tables):
    table = read(Path(folder))
    try:
        return counts(METHODS[method](usable(table.data)), table.before)
    except ValueError:  # The table does not suit the estimator, as with too few rows for two groups.
        return {}


def firm_simulated(method, family, seed, n, tables):
    if family in NOISES:
        data, truth = simulate_lingam(10, n, noise=family, random_state=seed)
    else:
        data, edges = recorded(family, seed, 10, n)
        truth = pd.DataFrame(edges, data.columns, data.columns)
    return counts(METHODS[method](data), set(nx.transitive_closure(nx.DiGraph(truth)).edges))


def shares(results, by):
    """Average within each family first, and then over the families."""
    totals = results.groupby([by, "family"], sort=False)[["judged", "wrong", "firm", "firm and wrong"]].sum()
    families = totals.div(totals.judged, axis=0).groupby(by, sort=False)
    table = families.mean()[["firm", "firm and wrong"]]
    table["in the worst family"] = families["firm and wrong"].max()
    table["wrong, if all were firm"] = families.wrong.mean()
    counted = totals.groupby(by, sort=False).sum().astype(int)
    right = [f"{firm - wrong:,} of {firm:,}" for firm, wrong in counted[["firm", "firm and wrong"]].to_numpy()]
    return table.map("{:.1%}".format).assign(**{"firm arrows that are right": right})


def faked(seed):
    warnings.simplefilter("ignore")
    data, _, pairs = confounded(seed)
    edges = check_assumptions(DirectLiNGAM(**QUIET).fit(data), data, show_progress=False).edges
    return edges.loc[[frozenset(edge[1:3]) in pairs for edge in edges.itertuples()]]


def disputed(data, edges):
    knowledge = ExpertKnowledge(required_edges=edges, search_space=edges)
    est = DirectLiNGAM(expert_knowledge=knowledge, **QUIET).fit(data)
    return set(map(tuple, check_assumptions(est, data, show_progress=False).disputed.to_numpy()))


def planted(seed):
    """Dispute the true graph of a valid table, and then that graph with one mistake of each kind."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    data, truth = simulate_lingam(10, 2000, noise=list(NOISES)[seed % 6], random_state=seed)
    true = list(nx.DiGraph(truth).edges)
    pairs = [tuple(pair) for pair in rng.permutation([(a, b) for a in truth for b in truth if a != b]).tolist()]
    imputed = {
        "reversed": [(edge, [*set(true) - {edge[::-1]}, edge]) for edge in pairs if edge[::-1] in true],
        "not needed": [(edge, [*true, edge]) for edge in pairs if edge not in true],
        "missing": [(edge, list(set(true) - {edge})) for edge in pairs if edge in true],
    }
    result = {"the true graph, disputed": bool(disputed(data, true))}
    for finding, graphs in imputed.items():
        edge, edges = next(pair for pair in graphs if nx.is_directed_acyclic_graph(nx.DiGraph(pair[1])))
        result[f"an arrow that is {finding}, found"] = (*edge, finding) in disputed(data, edges)
    return result


def main(options):
    real = [
        {"folder": str(options.data / name / table.name), "family": table.family, "tables": "the 86 test tables"}
        for name in UNSEEN
        for table in read_all(options.data / name)
    ]
    whole = [table | {"tables": "the 18 whole graphs"} for table in tables_in(options.data)]
    kinds = {
        "valid, 10 × 2,000": (NOISES, [2000]),
        "valid, 10 × 300": (NOISES, [300]),
        "recorded, Gaussian": (GAUSSIAN, [300, 4000]),
        "recorded, the other kinds": ([kind for kind in KINDS if kind not in GAUSSIAN], [300, 4000]),
    }
    simulated = [
        {"family": family, "seed": PUBLISHED + k, "n": n, "tables": name}
        for name, (families, lengths) in kinds.items()
        for family in families
        for n in lengths
        for k in range(options.repeats or 24)
    ]
    results = [compare(firm_real, ["default"], real + whole, options.redo)]
    results.append(compare(firm_simulated, ["default"], simulated, options.redo))
    publish("accuracy.md", "firm", shares(pd.concat(results), "tables"))

    others = list(METHODS)[1:]
    valid = [case for case in simulated if case["n"] == 2000]
    on_real = shares(compare(firm_real, others, real, options.redo), "method")
    on_valid = shares(compare(firm_simulated, others, valid, options.redo), "method")
    parts = {"test tables": on_real, "valid": on_valid}
    table = pd.concat(
        [part[["firm", "firm and wrong"]].add_prefix(f"{name}: ") for name, part in parts.items()], axis=1
    )
    publish("accuracy.md", "firm estimators", table)

    false = pd.concat(Parallel(-1)(delayed(faked)(PUBLISHED + k) for k in range(96)))
    firm = 1 - false.guessed.astype(float).mean()
    text = (
        f"Of the {len(false)} arrows that a hidden cause fakes in 96 tables, {firm:.0%} are firm, "
        f"and {(false.verdict == 'supported').mean():.0%} are supported by the report."
    )
    publish("accuracy.md", "faked", text)
    found = pd.DataFrame(Parallel(-1)(delayed(planted)(PUBLISHED + k) for k in range(150))).mean()
    publish("accuracy.md", "disputes", found.map("{:.0%}".format).to_frame("share of 150 tables"))
