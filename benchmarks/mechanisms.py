"""fit_mechanisms on real and simulated curves, beside straight lines and DoWhy. Writes to docs/accuracy.md."""

from functools import partial
from importlib.util import find_spec

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer
from support.faulty_tables import CURVES, NOISES
from support.real_tables import usable
from support.runs import publish, time_and_peak, timed

from pgmpy_lingam import DirectLiNGAM, fit_mechanisms
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 2_900_000
FIVE = ["yacht_hydrodynamics", "concrete", "energy_efficiency", "ethanol", "diamonds"]
HAS_DOWHY = bool(find_spec("dowhy"))


def with_tiers(tiers):
    return DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers), show_progress=False)


def dowhy_model(edges, data):
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    model = gcm.StructuralCausalModel(nx.DiGraph(edges))
    model.graph.add_nodes_from(data)
    gcm.auto.assign_causal_mechanisms(model, data)
    gcm.fit(model, data)
    return model


def real_curve(folder):
    """Set all the earlier columns to an unseen row's values, and predict the last tier's most varied column."""
    *earlier, last = [line.split() for line in (folder / "tiers.txt").read_text().splitlines()]
    data = pd.read_csv(folder / "data.csv")
    outcome = data[last].nunique().idxmax()
    data = usable(data[[*(label for tier in earlier for label in tier), outcome]].dropna().astype(float))
    data = data.loc[:, data.nunique() > 1].sample(frac=1, random_state=PUBLISHED)
    if outcome not in data:
        return None
    inputs = list(data.drop(columns=outcome))
    train, test = data[: len(data) * 3 // 4], data[len(data) * 3 // 4 :][:200]
    est = with_tiers([inputs, [outcome]]).fit(train)
    models = {"mechanisms": fit_mechanisms(est, train, show_progress=False), "straight lines": est}
    guesses = {name: [own.expect(row)[outcome] for _, row in test[inputs].iterrows()] for name, own in models.items()}
    peers = {
        "splines": make_pipeline(SplineTransformer(), RidgeCV(np.logspace(-3, 3, 7))),
        "extra trees": ExtraTreesRegressor(random_state=0),
        "boosted trees": HistGradientBoostingRegressor(random_state=0),
    }
    guesses |= {name: peer.fit(train[inputs], train[outcome]).predict(test[inputs]) for name, peer in peers.items()}
    if HAS_DOWHY:
        mechanism = dowhy_model([(label, outcome) for label in inputs], train).causal_mechanism(outcome)
        draws = [mechanism.draw_samples(test[sorted(inputs)].to_numpy()).ravel() for _ in range(200)]
        guesses["DoWhy"] = np.mean(draws, axis=0)
    return {name: np.sqrt(np.mean((own - test[outcome]) ** 2)) / data[outcome].std() for name, own in guesses.items()}


def curved_system(seed, is_curved=True):
    """Return a function that draws ten variables under an intervention, and their true graph."""
    rng = np.random.default_rng(seed)
    weights = simulate_lingam(10, 10, random_state=rng)[1]
    graph = nx.DiGraph(weights)
    curves = {edge: CURVES[rng.integers(len(CURVES))] for edge in graph.edges}
    noise = list(NOISES.values())[seed % len(NOISES)]
    scales = {}

    def scaled(key, values):
        centre, unit = scales.setdefault(key, (values.mean(), values.std()))
        return (values - centre) / unit

    def draw(n, do):
        values = {}
        for v in nx.topological_sort(graph):
            total = 0.6 * scaled(v, noise(rng, n))
            for u in graph.predecessors(v):
                x = scaled((u, "in"), values[u])
                total = total + weights.loc[u, v] * (scaled((u, v), curves[u, v](1.5 * x)) if is_curved else x)
            values[v] = np.full(n, do[v]) if v in do else total
        return pd.DataFrame(values)[weights.columns]

    draw(20_000, {})
    return draw, graph


def simulated(seed, is_curved=True, with_dowhy=HAS_DOWHY):
    """Set each cause to its 10th and 90th percentile, and score its descendants' means. The order is given."""
    draw, graph = curved_system(seed, is_curved)
    data = draw(2000, {})
    est = with_tiers([[v] for v in nx.topological_sort(graph)]).fit(data)
    model, seconds = timed(fit_mechanisms, est, data, show_progress=False)
    answers = {"mechanisms": model.expect, "straight lines": est.expect}
    result = {"false edges": len(model.causal_graph_.edges - graph.edges), "edges": len(model.causal_graph_.edges)}
    if with_dowhy:
        from dowhy import gcm

        peer, peer_seconds = timed(dowhy_model, graph.edges, data)
        result["faster"] = peer_seconds / seconds
        answers["DoWhy"] = lambda do: gcm.interventional_samples(
            peer, {v: lambda _, value=value: value for v, value in do.items()}, num_samples_to_draw=4000
        ).mean()
    errors = {name: [] for name in answers}
    for cause in (v for v in graph if graph.out_degree(v)):
        for value in data[cause].quantile([0.1, 0.9]):
            truth = draw(20_000, {cause: value}).mean()
            for name, answer in answers.items():
                errors[name] += ((answer({cause: value}) - truth) / data.std())[
                    [*nx.descendants(graph, cause)]
                ].tolist()
    return result | {name: np.sqrt(np.mean(np.square(own))) for name, own in errors.items()}


def spread(table, name):
    return (
        table.agg(["mean", "median", "max"]).rename(index={"max": "worst"}).rename(index=lambda row: f"{name}, {row}")
    )


def main(options):
    data = options.data
    five = pd.DataFrame({f"`{name}`": real_curve(data / "tables" / name) for name in FIVE}).T
    later = pd.DataFrame(
        filter(None, (real_curve(path.parent) for path in sorted(data.glob("later_tables/*/tiers.txt"))))
    )
    publish(
        "accuracy.md",
        "real curves",
        pd.concat([spread(later, f"{len(later)} test tables"), five]).map("{:.2f}".format),
    )
    curved = pd.DataFrame(simulated(PUBLISHED + k) for k in range(12))
    straight = pd.DataFrame(simulated(PUBLISHED + k, False, False) for k in range(24))
    names = [name for name in ("mechanisms", "straight lines", "DoWhy") if name in curved]
    errors = pd.concat([spread(curved[names], "curved"), spread(straight[names[:2]], "linear")])
    publish("accuracy.md", "simulated curves", errors.map(lambda error: f"{error:.3f}" if error == error else "–"))
    share = straight["false edges"].sum() / straight.edges.sum()
    publish("accuracy.md", "false parents", f"On the linear tables, {share:.1%} of the mechanisms' edges are false.")
    draw = curved_system(PUBLISHED)[0]
    small, large = (
        time_and_peak(partial(fit_mechanisms, DirectLiNGAM(), draw(n, {}), random_state=0, show_progress=False))
        for n in (2000, 20_000)
    )
    text = "Ten times the rows take {:.1f} times the time and {:.1f} times the memory.".format(*large / small)
    if HAS_DOWHY:
        text = (
            f"On curved tables of 10 × 2,000, `fit_mechanisms` is {curved.faster.median():.1f} times as fast as "
            f"DoWhy's automatic choice and fit at the\nmedian, {curved.faster.mean():.1f} on average and "
            f"{curved.faster.min():.1f} at worst. {text}"
        )
    publish("performance.md", "mechanisms", text)
