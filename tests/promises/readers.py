"""How each stored object is read, to be compared with its entry in its format's ``numbers.json``.

A later release may add columns and attributes, so a reader names those that it compares. The readers of formats 1 to 5
follow the layout of their numbers. Format 6 has one reader for each kind of object.
"""

from functools import partial

import numpy as np
import pandas as pd
import tables
from either_pgmpy import parts

from pgmpy_lingam import DirectLiNGAM, to_networkx

ENDS = ["cause", "effect"]
SUMMARY = [*ENDS, "weight", "standardised"]
LEVEL_SUMMARY = ["cause", "level", "effect", "weight", "standardised"]
INTERVALS = [*ENDS, "weight", "low", "high", "frequency", "in_fit"]
LEVEL_INTERVALS = ["cause", "level", *INTERVALS[1:]]
PATHS = ["path", "effect"]
OUTLIERS = ["row", "variable", "value"]
FUTURE = pd.DataFrame({"heat": [0.5, -0.5, 0.0]})


def plain(value):
    """Return frames and tuples as the lists that JSON keeps."""
    if isinstance(value, pd.DataFrame | pd.Series):
        value = value.to_numpy().tolist()
    if isinstance(value, dict):
        return {str(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return "NaN" if value != value else value


def verdicts(edges):
    return sorted(plain(edges[[*ENDS, "verdict"]]))


# Format 1.


def network_1(network, table=tables.odd_labels):
    return {
        "nodes": sorted(map(repr, network)),
        "edges": sorted([repr(u), repr(v), weight] for u, v, weight in network.edges(data="weight")),
        "likelihood": network.log_likelihood(table()),
        "prediction": network.predict(table().iloc[:3, 1:]),
    }


def estimator_1(est):
    frames = ["adjacency_matrix_", "weights_", "total_effects_", "intercepts_", "noise_std_"]
    return {name: getattr(est, name) for name in frames} | {
        "order": est.causal_order_,
        "edges": sorted(est.causal_graph_.edges),
        "network": network_1(est.bayesian_network_, tables.simulated),
        "features": [est.n_features_in_, est.feature_names_in_.tolist()],
        "residuals": est.residuals(tables.simulated()).head(2),
        "own": est.refined_ if isinstance(est, DirectLiNGAM) else est.ica_weights_,
    }


def bootstrap_1(result):
    return {
        "edges": result.edges(confidence=0.9)[INTERVALS[:-1]],
        "totals": result.total_effects(confidence=0.9)[INTERVALS[:-1]],
        "graph": sorted(result.graph(confidence=0.9).edges(data="low")),
        "precedence": result.precedence_,
        "counts": [result.n_resamples_, result.n_degenerate_],
    }


def report_1(report):
    return {
        "independence": sorted(plain(report.independence[["first", "second", "ok"]])),
        "linearity": sorted(plain(report.linearity[[*ENDS, "ok"]])),
        "shapes": report.non_gaussianity[["variable", "skewness", "excess_kurtosis", "p_value", "ok"]],
        "ok": report.ok,
    }


# Format 2.


def estimator_2(est, table=tables.table):
    data = table()
    cause, *_, effect = est.causal_order_
    paths = est.paths(cause, effect, limit=10)
    return {
        "summary": est.summary()[SUMMARY],
        "expect": est.expect({cause: 1.0}),
        "counterfactual": est.counterfactual(data.head(2), {cause: 1.0}),
        "paths": [paths[PATHS], paths.attrs["total_effect"], paths.attrs["shown_effect"]],
        "noises": est.root_causes(data.iloc[3]),
        "shares": est.root_causes(data.head(2), effect),
        "outliers": est.outliers_[OUTLIERS],
        "levels": est.levels_,
        "weights": [est.weights_, est.total_effects_, est.intercepts_, est.noise_std_],
    }


def network_2(network):
    return network.predict(pd.DataFrame({"treated": ["yes"], "a": [0.5]}))[["b", "c"]]


def direct_2(est):
    own = [est.order_method_, est.refined_, est.expect({"treated": "yes"}), network_2(est.bayesian_network_)]
    return estimator_2(est, tables.worded) | {"own": own}


def latent_2(est):
    own = [est.confounded_, sorted(est.causal_graph_.latents), hasattr(est, "bayesian_network_")]
    return {"own": own, "weights": est.weights_.round(1), "totals": est.total_effects_.round(1)}


def series_2(est):
    data = tables.series()
    forecast = est.forecast(data, 3)
    arrows = sorted((u, v, edge["lags"], edge["weight"]) for u, v, edge in est.summary_graph_.edges.data())
    return {
        "lags": [est.lags_, est.weights_, est.lag_weights_, est.total_effects_, est.adjacency_matrix_],
        "order": est.causal_order_,
        "window": [sorted(est.causal_graph_.edges), sorted(est.bayesian_network_)],
        "summary": [est.summary()[SUMMARY], arrows],
        "responses": est.impulse_responses(2),
        "forecast": [forecast, forecast.index.astype(str).tolist()],
        "rows": [est.residuals(data).head(2), est.root_causes(data.head(4)), est.root_causes(data.head(4), "b")],
        "paths": est.paths("a", "b")[PATHS],
        "score": float(est.score(data)),
    }


def groups_2(est):
    return {
        "shared": [est.causal_order_, sorted(est.causal_graph_.edges), est.adjacency_matrix_],
        "pooled": [est.weights_, est.total_effects_, est.summary()[SUMMARY], len(est.outliers_)],
        "own": {name: [own.weights_, own.expect({"a": 1.0})] for name, own in est.estimators_.items()},
    }


def bootstrap_2(result):
    return {
        "edges": result.edges(confidence=0.9)[INTERVALS],
        "expect": result.expect({"a": 1.0}, confidence=0.9)[["mean", "low", "high"]],
    }


def report_2(report):
    return {
        "edges": report.edges[[*ENDS, "weight", "verdict"]],
        "graph": sorted(report.graph().directed_edges),
        "memory": report.autocorrelation[["variable", "ok"]],
        "ok": report.ok,
    }


# Format 3.


def network_3(network):
    predicted = network.predict(pd.DataFrame({"arm": ["x", "z"], "a": [0.5, 0.5]}))[["b", "c"]]
    held = network.do({"arm": "y"}).predict(pd.DataFrame({"a": [0.0]}))[["b", "c"]]
    return [sorted(network), predicted, held]


def without_level_scale(summary):
    """A level's standardised weight was corrected: it is now in deviations of its indicator, and ranked so."""
    return sorted((row if row[1] is None else row[:4] for row in summary), key=lambda row: str(row[:3]))


def category_3(est):
    rows = tables.with_category().head(2)
    paths = est.paths("arm", "c")
    return {
        "levels": [est.levels_, est.level_effects_, est.weights_, est.total_effects_],
        "summary": without_level_scale(plain(est.summary()[LEVEL_SUMMARY])),
        "paths": [paths[["level", *PATHS]], paths.attrs["total_effect"]],
        "expect": est.expect({"arm": "z"}),
        "each row": [est.counterfactual(rows, {"a": values}) for values in (rows.a + 1, np.array([0.0, 0.5]))],
        "one row": [est.counterfactual(rows.iloc[1], {"arm": "y"}), est.residuals(rows.iloc[1])],
        "ranking": est.rank_causes(tables.incident(), "c").index[0],
        "network": network_3(est.bayesian_network_),
    }


def seasons_3(est):
    data = tables.seasonal()
    forecast = est.forecast(data, 3, future=FUTURE)
    rows = data.tail(12).assign(a=lambda rows: rows.a + 9.0 * (np.arange(12) >= 8))
    return {
        "fit": [est.lags_, est.seasons_, est.weights_, est.lag_weights_],
        "forecast": [forecast, forecast.index.astype(str).tolist()],
        "residuals": est.residuals(data.tail(8)),
        "ranking": est.rank_causes(rows, "a").index[0],
    }


def panel_3(est):
    forecast = est.forecast(tables.panel(), 2)
    return {
        "fit": [est.lags_, est.seasons_, est.weights_, est.lag_weights_],
        "forecast": [forecast, forecast.index.tolist()],
        "residuals": est.residuals(tables.panel()).tail(3),
    }


def responses_3(result):
    return result.impulse_responses(2, confidence=0.9)[["step", *ENDS, "mean", "low", "high"]]


def effect_3(answer):
    other = answer.if_cause_first
    size = [answer.estimate, answer.low, answer.high]
    return {"size": size, "edges": verdicts(answer.edges), "other": other and effect_3(other)}


# Format 4.


def network_4(network):
    """The JSON's ``given`` names the levels, whose edges to one another carry only their covariances."""
    return [sorted(network.edges), network.given, network.do({"arm=y": 1.0}).to_joint_gaussian()[0].sum()]


def mechanisms_4(model):
    return {
        "expect": [model.expect({"dose": 0.5}), model.expect({"arm": "z", "age": -0.5})],
        "counterfactual": model.counterfactual(tables.curved().head(3), {"dose": 0.6, "age": 0.4}),
        "simulate": [model.simulate(4, do={"arm": "y"}, random_state=0), model.simulate(2, random_state=1).shape],
        "summary": model.summary()[["parents", "kind", "error", "line_error"]],
        "graph": sorted(model.causal_graph_.edges),
    }


def report_4(report):
    return {
        "edges": report.edges[[*ENDS, "verdict"]],
        "chances": report.chances[[*ENDS, "chance"]],
        "disputed": report.disputed[[*ENDS, "finding"]],
    }


def effect_4(answer):
    return effect_3(answer) | {"held": answer.adjusted_for}


def series_4(est):
    forecast = est.forecast(tables.shuffled_series(), 2, future=FUTURE.head(2))
    return [est.time, est.lags_, est.weights_, est.lag_weights_, forecast, forecast.index.tolist()]


# Format 5.


def effect_5(answer):
    table = answer.to_frame()[["group", "level", "estimate", "low", "high", "n_rows"]]
    return effect_4(answer) | {"table": table, "robustness": answer.robustness}


def asked_5(est):
    return [est.causal_order_, est.weights_, est.answers_, type(est.expert_knowledge).__name__]


def knowledge_5(knowledge):
    """The stored knowledge fixes the whole order, against the table's own."""
    return DirectLiNGAM(refine=False, expert_knowledge=knowledge).fit(tables.table()).causal_order_


# Format 6.


def held(value, *names):
    return {name: getattr(value, name) for name in names if hasattr(value, name)}


def columns(frame, names):
    """Only a table with a category has ``level``."""
    return {name: frame[name] for name in names if name != "level" or name in frame}


def graph_6(graph, among=None):
    """Read the whole graph, or its part ``among`` some nodes."""
    nodes = set(graph if among is None else among)
    names = ["weight", "strength", "guessed", "lags", "verdict", "low", "high", "frequency"]
    arrows, lines = parts(graph) if hasattr(graph, "undirected_edges") else (graph.edges, ())
    edges = {(u, v): edge for u, v, edge in to_networkx(graph).edges(data=True) if {u, v} <= nodes}
    return {
        "kind": type(graph).__name__,
        "nodes": sorted(nodes & set(graph), key=str),
        "latents": sorted(nodes & set(getattr(graph, "latents", ()))),
        "categories": sorted(node for node, is_category in graph.nodes(data="category") if is_category),
        "arrows": sorted((edge for edge in arrows if set(edge) <= nodes), key=str),
        "lines": sorted(map(sorted, lines)),
        "guessed": sorted(graph.guessed, key=str),
        "attributes": {ends: {name: edge[name] for name in names if name in edge} for ends, edge in edges.items()},
    }


def network_6(network):
    cpds = {
        cpd.variable: [dict(zip(cpd.evidence, cpd.beta[1:], strict=True)), cpd.beta[0], cpd.std] for cpd in network.cpds
    }
    return graph_6(network) | {"cpds": cpds, "levels": network.levels, "given": network.given}


def estimator_6(est, table):
    data = table()
    numbers = held(est, "causal_order_", "adjacency_matrix_", "weights_", "total_effects_", "intercepts_", "noise_std_")
    numbers |= held(est, "levels_", "level_effects_", "order_method_", "refined_", "ica_weights_", "confounded_")
    numbers |= held(est, "n_features_in_", "lags_", "lag_weights_", "seasons_", "answers_")
    if hasattr(est, "bayesian_network_"):
        numbers["network"] = network_6(est.bayesian_network_)
    return numbers | {
        "graph": graph_6(est.causal_graph_),
        "summary": columns(est.summary(), LEVEL_SUMMARY),
        "outliers": est.outliers_[OUTLIERS],
        "residuals": est.residuals(data).tail(2),
    }


def single_6(est, table, cause, effect):
    return estimator_6(est, table) | {
        "paths": columns(est.paths(cause, effect), ["level", *PATHS]),
        "drivers": est.drivers(effect)[["direct", "total", "per_unit", "guessed"]],
        "expect": est.expect({cause: 1.0}),
        "counterfactual": est.counterfactual(table().head(2), {cause: 1.0}),
    }


def series_6(est):
    own = {"summary graph": graph_6(est.summary_graph_), "responses": est.impulse_responses(2)}
    return estimator_6(est, tables.seasonal) | seasons_3(est) | own


def groups_6(est):
    own = {name: estimator_6(member, tables.table) for name, member in est.estimators_.items()}
    return groups_2(est) | {"graph": graph_6(est.causal_graph_), "members": own}


def unfitted_6(est):
    options = held(est, "measure", "refine", "prune", "return_type", "outliers")
    return options | {"fitted": hasattr(est, "weights_"), "order": knowledge_5(est.expert_knowledge)}


def bootstrap_6(result):
    """Release 0.6 leaves hidden causes out of the graph, so only its part among the columns is read."""
    edges = result.edges(confidence=0.9)
    return held(result, "precedence_", "n_resamples_", "n_degenerate_") | {
        "edges": columns(edges, LEVEL_INTERVALS),
        "totals": columns(result.total_effects(confidence=0.9), LEVEL_INTERVALS),
        "graph": graph_6(result.graph(confidence=0.9), result.precedence_.columns),
    }


def resampled_paths_6(result, cause, effect):
    return bootstrap_6(result) | {
        "paths": result.paths(cause, effect)[[*PATHS, "frequency"]],
        "samples": result.samples(cause, effect)[["direct", "total"]],
        "drivers": result.drivers(effect, confidence=0.9)[["direct", "total", "guessed", "low", "high", "frequency"]],
        "expect": result.expect({cause: 1.0}, confidence=0.9)[["mean", "low", "high"]],
    }


def resampled_latent_6(result):
    return bootstrap_6(result) | {"confounded": result.confounded()[["first", "second", "frequency", "in_fit"]]}


def report_6(report):
    """Release 0.6 leaves hidden causes out of the graph, so only its part among the columns is read."""
    return (
        report_1(report)
        | report_4(report)
        | {
            "weights": report.edges.weight,
            "tests": [tests[["strength", "p_value"]] for tests in (report.independence, report.linearity)],
            "graph": graph_6(report.graph(), report.non_gaussianity.variable),
        }
    )


def effect_6(answer):
    other = answer.if_cause_first
    return effect_5(answer) | {"weights": answer.edges.weight, "other": other and effect_6(other)}


def mechanisms_6(model):
    return mechanisms_4(model) | {"graph": graph_6(model.causal_graph_)}


abc_6 = partial(single_6, table=tables.table, cause="a", effect="c")
gaussian_6 = partial(single_6, table=tables.gaussian, cause="a", effect="c")
guess_6 = partial(single_6, table=tables.survey_by_region, cause="q2", effect="q5")

# The reader of each file, by format. "network" is network.json, and the others are pickles.
READERS = {
    1: {
        "direct": estimator_1,
        "ica": estimator_1,
        "bootstrap": bootstrap_1,
        "report": report_1,
        "network": network_1,
    },
    2: {
        "direct": direct_2,
        "ica": estimator_2,
        "latent": latent_2,
        "series": series_2,
        "groups": groups_2,
        "bootstrap": bootstrap_2,
        "report": report_2,
        "network": network_2,
    },
    3: {
        "category": category_3,
        "seasons": seasons_3,
        "panel": panel_3,
        "bootstrap": lambda result: result.edges(confidence=0.9)[LEVEL_INTERVALS],
        "responses": responses_3,
        "report": lambda report: [verdicts(report.edges), report.ok],
        "effect": effect_3,
        "doubted": effect_3,
        "network": network_3,
    },
    4: {
        "mechanisms": mechanisms_4,
        "mechanisms_1_8": mechanisms_4,
        "report": report_4,
        "disputes": report_4,
        "answer": effect_4,
        "trial": effect_4,
        "series": series_4,
        "guess": lambda est: [est.order_method_, est.causal_order_, est.weights_],
        "bootstrap": lambda result: result.edges(confidence=0.9)[INTERVALS],
        "network": network_4,
    },
    5: {
        "mechanisms": mechanisms_4,
        **dict.fromkeys(["clustered", "subgroups", "arms", "drawn"], effect_5),
        "guess": lambda est: [est.order_method_, est.causal_order_, est.weights_, sorted(est.causal_graph_.guessed)],
        "graph": lambda graph: [
            sorted(graph.edges(data="weight")),
            sorted(graph.guessed),
            sorted(graph.copy().guessed),
        ],
        "report": report_4,
        "bootstrap": lambda result: [
            result.edges(confidence=0.9)[INTERVALS],
            sorted(result.graph(confidence=0.9).guessed),
        ],
        "knowledge": knowledge_5,
        "asked": asked_5,
        "mixed": asked_5,
        "network": network_3,
    },
    # An estimator whose name ends in "_read" was pickled after its graphs and its network were read.
    6: {
        "direct": partial(single_6, table=tables.worded, cause="a", effect="c"),
        "guess": guess_6,
        "guess_read": guess_6,
        "gaussian": gaussian_6,
        "gaussian_read": gaussian_6,
        "categories": partial(single_6, table=tables.categories, cause="a", effect="c"),
        "categories_read": partial(single_6, table=tables.categories, cause="a", effect="c"),
        "pdag": abc_6,
        "pdag_read": abc_6,
        "ica": abc_6,
        "latent": partial(single_6, table=tables.confounded, cause="adverts", effect="clicks"),
        "latent_read": partial(single_6, table=tables.confounded, cause="adverts", effect="clicks"),
        "series": series_6,
        "series_read": series_6,
        "groups": groups_6,
        "groups_read": groups_6,
        "asked": gaussian_6,
        "unfitted": unfitted_6,
        **dict.fromkeys(["graph", "graph_latent", "graph_pdag", "graph_summary"], graph_6),
        "network_pickled": network_6,
        "network": network_6,
        "bootstrap": partial(resampled_paths_6, cause="a", effect="c"),
        "bootstrap_guess": partial(resampled_paths_6, cause="q2", effect="q5"),
        "bootstrap_series": lambda result: bootstrap_6(result) | {"responses": responses_3(result)},
        "bootstrap_latent": resampled_latent_6,
        **dict.fromkeys(["report", "report_guess", "report_latent"], report_6),
        **dict.fromkeys(["effect", "effect_doubted", "effect_by"], effect_6),
        "mechanisms": mechanisms_6,
        "knowledge": knowledge_5,
    },
}
