"""rank_causes, root_causes and expect on real incidents and experiments. Writes to docs/accuracy.md."""

import warnings
from importlib.util import find_spec

import networkx as nx
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from support.faulty_tables import NOISES, table
from support.real_tables import usable
from support.runs import publish, time_limit, timed

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.simulation import simulate_lingam

BESIDE_DOWHY = 800_000
SIX_NOISES = ["power", "uniform", "laplace", "exponential", "student", "bimodal"]
PUBLISHED = 800_004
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


def simulated(seed):
    """A shock of five noise deviations starts in the middle of twelve rows, and a tenth of the cells are missing."""
    rng = np.random.default_rng(seed)
    data, truth = table(seed, n=2012, noises=NOISES)
    normal, unmixing = data[:2000], np.eye(12) - truth.to_numpy()
    mixing = np.linalg.inv(unmixing)
    cause = rng.integers(12)
    target = rng.choice(np.flatnonzero(np.abs(mixing[cause]) > 0.3))
    rows = data[2000:] + np.outer(np.arange(12) >= 6, 5 * (normal @ unmixing).std().iloc[cause] * mixing[cause])
    rows = rows.mask(rng.random(rows.shape) < 0.1)
    fit = DirectLiNGAM(n_jobs=1, show_progress=False).fit(normal)
    names = data.columns[[cause, target]]
    found = [fit.rank_causes(rows, names[1]).index[0], z_scores(normal, rows).idxmax()]
    return [name == names[0] for name in found]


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


def linear_trial(seed):
    from dowhy import gcm

    data, truth = simulate_lingam(15, 2000, noise=SIX_NOISES[seed % 6], random_state=BESIDE_DOWHY + seed)
    est, unmixing = DirectLiNGAM(show_progress=False).fit(data), np.eye(15) - truth.to_numpy()
    rows = data.head(15) + 8 * np.diag((data @ unmixing).std()) @ np.linalg.inv(unmixing)
    result = {"named": np.mean(est.root_causes(rows).abs().idxmax(axis=1) == data.columns)}
    if seed < 6:
        model = dowhy_model(est.causal_graph_, data)
        cause, target = est.total_effects_.abs().stack().idxmax()
        ours, own_time = timed(est.counterfactual, data, {cause: 1.0})
        theirs, time_taken = timed(gcm.counterfactual_samples, model, {cause: lambda _: 1.0}, observed_data=data)
        result |= {"difference": (ours - theirs).abs().max().max(), "counterfactual": time_taken / own_time}
        odd = rows[data.columns.isin([target, *nx.ancestors(est.causal_graph_, target)])].head(4)
        ours, own_time = timed(est.root_causes, odd, target)
        theirs, time_taken = timed(gcm.attribute_anomalies, model, target, odd, num_distribution_samples=1000)
        same = ours.abs().idxmax(axis=1).to_numpy() == pd.DataFrame(theirs).idxmax(axis=1).to_numpy()
        result |= {"same": same.sum(), "rows": len(same), "root_causes": time_taken / own_time}
    return result


def beside_dowhy():
    results = pd.DataFrame(map(linear_trial, range(36)))
    rows = {
        "shocked variable named by `root_causes`": f"{results.named.mean():.1%} of {15 * len(results)} rows",
        "same top contributor as DoWhy": f"{results.same.sum():g} of {results.rows.sum():g} rows",
        "`root_causes` with a target, faster than DoWhy": f"{results.root_causes.median():,.0f}×",
        "largest difference from DoWhy's counterfactual": f"{results.difference.max():.0e}",
        "`counterfactual` of 2,000 rows, faster than DoWhy": f"{results.counterfactual.median():,.0f}×",
    }
    publish("accuracy.md", "answers", pd.Series(rows, name="result").to_frame())


def main(options):
    if find_spec("dowhy"):
        beside_dowhy()
    data = options.data
    jobs = [
        (path.parent, *row)
        for path in sorted(data.glob("incidents/*/truth.csv"))
        for row in pd.read_csv(path).to_numpy()
    ]
    ranks = pd.DataFrame(Parallel(-1)(delayed(incident)(*job) for job in jobs))
    shares = pd.DataFrame({"true cause first": (ranks == 1).mean(), "in the first three": (ranks <= 3).mean()})
    publish("accuracy.md", "incidents", shares.map("{:.0%}".format).rename_axis(f"{len(ranks)} incidents"))
    results = np.array(Parallel(-1)(delayed(simulated)(PUBLISHED + seed) for seed in range(300)), float)
    ours, plain = results.mean(axis=0)
    text = (
        f"`rank_causes` puts the shocked variable first in {ours:.0%} of 300 simulated incidents, and the "
        f"z-score in {plain:.0%}."
    )
    publish("accuracy.md", "simulated incidents", text)
    publish(
        "accuracy.md", "experiments", experiments(data / "groups" / "light_tunnel_interventions").map("{:.2f}".format)
    )
