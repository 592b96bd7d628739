"""rank_causes, root_causes and expect on real incidents and experiments. Writes to docs/accuracy.md."""

import warnings
from importlib.util import find_spec

import networkx as nx
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.real_tables import usable
from support.runs import publish, time_limit

from pgmpy_lingam import DirectLiNGAM

DOWHY_SECONDS = 60


def z_scores(normal, rows):
    std = normal.std().where(normal.std() > 0, 1e-4 * normal.mean().abs().clip(lower=1))
    return ((rows - normal.mean()) / std).abs().max().fillna(0)


def by_correlation(normal, rows, target):
    return (rows.corrwith(rows[target]).abs().fillna(0) * (z_scores(normal, rows) > 3)).drop(target)


def by_dowhy(fit, normal, rows, target):
    from dowhy import gcm

    graph = nx.DiGraph(fit.causal_graph_)
    model = dowhy_model(graph.subgraph({target, *nx.ancestors(graph, target)}), normal.fillna(normal.mean()))
    shapley = gcm.shapley.ShapleyConfig(
        gcm.shapley.ShapleyApproximationMethods.PERMUTATION, num_permutations=25, n_jobs=1
    )
    with time_limit(DOWHY_SECONDS):
        late = rows.tail(2).fillna(normal.mean())
        scores = gcm.attribute_anomalies(model, target, late, num_distribution_samples=500, shapley_config=shapley)
        return pd.DataFrame(scores).mean()
    return pd.Series(dtype=float)


def incident(folder, file, target, cause):
    warnings.simplefilter("ignore")
    normal = usable(pd.read_csv(folder / "normal.csv", index_col="time"))
    rows = pd.read_csv(folder / file, index_col="time").reindex(columns=normal.columns)
    fit = DirectLiNGAM(n_jobs=1, show_progress=False).fit(normal)
    scores = {
        "`rank_causes`": fit.rank_causes(rows, target).score,
        "`rank_causes` without a target": fit.rank_causes(rows).score,
        "each column's own z-score": z_scores(normal, rows),
        "correlation with the target, among z-scores above 3": by_correlation(normal, rows, target),
    }
    if find_spec("dowhy"):
        scores["DoWhy's anomaly attribution, on the same graph"] = by_dowhy(fit, normal, rows, target)
    return {name: (own >= own[cause]).sum() if cause in own else np.inf for name, own in scores.items()}


def experiments(folder):
    data = pd.read_csv(folder / "data.csv")
    groups = [rows.drop(columns="group") for _, rows in data.groupby("group")]
    fit, rows = DirectLiNGAM(show_progress=False).fit(groups[0]), {}
    sensors = [label for label in groups[0] if label.startswith(("ir_", "vis_")) or label == "current"]
    for number, own in enumerate(groups[1:]):
        colour = ["red", "green", "blue"][number // 2]
        guesses = fit.expect({colour: own[colour].mean()}), groups[0].mean()
        errors = [((guess - own.mean()) / groups[0].std())[sensors].abs() for guess in guesses]
        rows[f"{colour}, {['middle', 'strong'][number % 2]}"] = errors[0].mean(), errors[0].max(), errors[1].mean()
    return pd.DataFrame(rows, ["`expect`, mean", "`expect`, worst sensor", "no change, mean"]).T


def dowhy_model(graph, data):
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    model = gcm.InvertibleStructuralCausalModel(nx.DiGraph(graph))
    for node, degree in model.graph.in_degree:
        linear = gcm.AdditiveNoiseModel(gcm.ml.create_linear_regressor())
        model.set_causal_mechanism(node, linear if degree else gcm.EmpiricalDistribution())
    gcm.fit(model, data)
    return model


def main(options):
    data = options.data
    jobs = [
        (path.parent, *row)
        for path in sorted(data.glob("incidents/*/truth.csv"))
        for row in pd.read_csv(path).to_numpy()
    ]
    ranks = pd.DataFrame(Parallel(-1)(delayed(incident)(*job) for job in jobs))
    shares = pd.DataFrame({"true cause first": (ranks == 1).mean(), "in the first three": (ranks <= 3).mean()})
    publish("accuracy.md", "incidents", shares.map("{:.0%}".format).rename_axis(f"{len(ranks)} incidents"))
    publish(
        "accuracy.md", "experiments", experiments(data / "groups" / "light_tunnel_interventions").map("{:.2f}".format)
    )
