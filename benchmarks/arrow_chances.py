"""Each arrow's chance, the verdicts and the disputes. Writes to docs/accuracy.md."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pgmpy.causal_discovery import ExpertKnowledge
from support.faulty_tables import BROKEN, NOISES
from support.real_tables import UNSEEN, read_all, usable
from support.runs import publish
from support.structured_tables import confounded

from pgmpy_lingam import DirectLiNGAM, check_assumptions
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 3_000_000
QUIET = {"n_jobs": 1, "show_progress": False}


def arrows_of(family, data, before):
    """Return each fitted arrow whose direction is known, with its verdict and its chance."""
    warnings.simplefilter("ignore")
    data = usable(data)
    report = check_assumptions(DirectLiNGAM(**QUIET).fit(data), data, show_progress=False)
    return [
        (family, (cause, effect) in before, verdict == "supported", chance)
        for (cause, effect, chance), verdict in zip(report.chances.to_numpy(), report.edges.verdict, strict=True)
        if (cause, effect) in before or (effect, cause) in before
    ]


def collect(jobs):
    rows = [row for own in Parallel(-1)(delayed(arrows_of)(*job) for job in jobs) for row in own]
    table = pd.DataFrame(rows, columns=["family", "right", "supported", "chance"])
    return table.assign(weight=1 / table.groupby("family").right.transform("size"))


def simulated(kinds, seeds):
    tables = [(kind, *BROKEN[kind](seed, p=10)) for kind in kinds for seed in seeds]
    return collect((kind, data, set(nx.transitive_closure(nx.DiGraph(truth)).edges)) for kind, data, truth in tables)


def calibration(arrows):
    ranked = arrows.sort_values("chance", ascending=False)
    place = (ranked.weight.cumsum() - ranked.weight / 2) / ranked.weight.sum()
    parts = {
        "the surest third": place < 1 / 3,
        "the middle third": place.between(1 / 3, 2 / 3),
        "the least sure third": place > 2 / 3,
        "supported": ranked.supported,
        "all": place < 1,
    }
    rows = {
        name: [len(own), f"{own.weight.sum() / ranked.weight.sum():.1%}"]
        + [f"{np.average(own[column], weights=own.weight):.0%}" for column in ("chance", "right")]
        for name, part in parts.items()
        if len(own := ranked[part])
    }
    return pd.DataFrame(rows, ["arrows", "share", "mean chance", "right"]).T


def faked(seed):
    warnings.simplefilter("ignore")
    data, _, pairs = confounded(seed)
    edges = check_assumptions(DirectLiNGAM(**QUIET).fit(data), data, show_progress=False).edges
    return [edge.verdict == "supported" for edge in edges.itertuples() if frozenset(edge[1:3]) in pairs]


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
    tables = read_all(*(options.data / name for name in UNSEEN))
    publish("accuracy.md", "chances", calibration(collect((own.family, own.data, own.before) for own in tables)))

    valid = simulated(["valid"], range(PUBLISHED, PUBLISHED + 72))
    sure = valid[valid.chance >= 0.95]
    false = np.concatenate(Parallel(-1)(delayed(faked)(PUBLISHED + k) for k in range(96)))
    text = (
        f"On 72 valid tables of 10 × 2,000, {len(sure) / len(valid):.0%} of the arrows have a chance of 95% or more, "
        f"and {sure.right.mean():.1%} of those are right.\nOf the arrows that a hidden cause fakes in 96 tables, "
        f"{false.mean():.0%} are supported."
    )
    publish("accuracy.md", "valid chances", text)
    found = pd.DataFrame(Parallel(-1)(delayed(planted)(PUBLISHED + k) for k in range(150))).mean()
    publish("accuracy.md", "disputes", found.map("{:.0%}".format).to_frame("share of 150 tables"))
