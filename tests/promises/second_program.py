"""A user's program for the second release, commit c99a50d. It uses every name that its API page added.

``format_2/`` holds what it gave and stored at that commit, with pandas 2.2. To write those files again, run this
file with that commit's package installed. Later releases must leave both the program and the files as they are.
"""

import json
import pickle
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge

import pgmpy_lingam
from pgmpy_lingam import (
    DataWarning,
    DirectLiNGAM,
    ICALiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    plot,
)

STORED = Path(__file__).parent / "format_2"
NAMES = ["direct", "ica", "latent", "series", "groups", "bootstrap", "report"]


def plain(value):
    """Return frames, graphs and tuples as the lists that JSON keeps."""
    if isinstance(value, pd.DataFrame | pd.Series):
        value = value.to_numpy().tolist()
    if isinstance(value, dict):
        return {str(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return "NaN" if value != value else value


def table(seed=0, slope=1.5):
    a, u, v = np.random.default_rng(seed).uniform(-1, 1, (3, 1500))
    return pd.DataFrame({"c": 0.8 * a - 1.5 * (slope * a + u) + v, "a": a, "b": slope * a + u})


def worded():
    """The table with a cause in two words, and one wrong cell."""
    data = table()
    treated = np.random.default_rng(1).random(len(data)) < 0.4
    data = data.assign(c=data.c + 2 * treated, treated=np.where(treated, "yes", "no"))
    data.loc[7, "b"] = 150.0
    return data


def confounded():
    interest, adverts, u, v, w = np.random.default_rng(0).exponential(size=(5, 2000))
    sales = 1.5 * interest + v
    return pd.DataFrame(
        {"adverts": adverts, "clicks": adverts + 1.5 * interest + u, "sales": sales, "profit": sales + w}
    )


def series(seed=2):
    a, b = np.random.default_rng(seed).uniform(-1, 1, (2, 800))
    for t in range(2, len(a)):
        a[t] += 0.5 * a[t - 1]
        b[t] += 0.8 * a[t] + 0.6 * a[t - 2]
    return pd.DataFrame({"a": a, "b": b}, pd.period_range("1950-01", periods=len(a), freq="M"))


def sites():
    return pd.concat([table(3).assign(site="north"), table(4, -1.0).assign(site="south")], ignore_index=True)


def read_answers(est, data):
    cause, *_, effect = est.causal_order_
    paths = est.paths(cause, effect, 10)
    return {
        "summary": est.summary()[["cause", "effect", "weight", "standardised"]],
        "expect": est.expect({cause: 1.0}),
        "counterfactual": est.counterfactual(data.head(2), {cause: 1.0}),
        "paths": [paths[["path", "effect"]], paths.attrs["total_effect"], paths.attrs["shown_effect"]],
        "noises": est.root_causes(data.iloc[3]),
        "shares": est.root_causes(data.head(2), effect),
        "outliers": est.outliers_[["row", "variable", "value"]],
        "levels": est.levels_,
        "weights": [est.weights_, est.total_effects_, est.intercepts_, est.noise_std_],
        "shown": type(est).__name__ in est._repr_html_(),
    }


def read_direct(est):
    network = est.bayesian_network_.predict(pd.DataFrame({"treated": ["yes"], "a": [0.5]}))[["b", "c"]]
    own = [est.order_method_, est.refined_, est.expect({"treated": "yes"}), network]
    return read_answers(est, worded()) | {"own": own}


def read_latent(est):
    own = [est.confounded_, sorted(est.causal_graph_.latents), hasattr(est, "bayesian_network_")]
    return {"own": own, "weights": est.weights_.round(1), "totals": est.total_effects_.round(1)}


def read_series(est):
    data = series()
    forecast = est.forecast(data, 3)
    return {
        "lags": [est.lags_, est.weights_, est.lag_weights_, est.total_effects_, est.adjacency_matrix_],
        "order": est.causal_order_,
        "window": [sorted(est.causal_graph_.edges), sorted(est.bayesian_network_)],
        "summary": [
            est.summary(),
            sorted((u, v, e["lags"], e["weight"]) for u, v, e in est.summary_graph_.edges.data()),
        ],
        "responses": est.impulse_responses(2),
        "forecast": [forecast, forecast.index.astype(str).tolist()],
        "rows": [est.residuals(data).head(2), est.root_causes(data.head(4)), est.root_causes(data.head(4), "b")],
        "paths": est.paths("a", "b"),
        "score": float(est.score(data)),
    }


def read_groups(est):
    return {
        "shared": [est.causal_order_, sorted(est.causal_graph_.edges), est.adjacency_matrix_],
        "pooled": [est.weights_, est.total_effects_, est.summary(), len(est.outliers_)],
        "own": {name: [own.weights_, own.expect({"a": 1.0})] for name, own in est.estimators_.items()},
    }


def read_bootstrap(result):
    return {"edges": result.edges(0.9), "expect": result.expect({"a": 1.0}, 0.9)[["mean", "low", "high"]]}


def read_report(report):
    return {
        "edges": report.edges[["cause", "effect", "weight", "verdict"]],
        "graph": sorted(report.graph().directed_edges),
        "memory": report.autocorrelation[["variable", "strength", "p_value", "ok"]].iloc[:, [0, 3]],
        "ok": report.ok,
        "shown": ["supported" in text for text in (str(report), report._repr_html_())],
    }


def objects():
    by_time = VARLiNGAM(None, 5, False, "bic", None, "pwling", "auto", 1, "auto").fit(series())
    return {
        "direct": DirectLiNGAM("pwling", "auto", "bic", None, "dag", 1, False, "auto").fit(worded()),
        "ica": ICALiNGAM(0, 1000, "bic", "dag", "keep").fit(table()),
        "latent": LatentLiNGAM(None, 1, False, "auto").fit(confounded()),
        "series": by_time,
        "groups": MultiGroupDirectLiNGAM(None, True, "bic", 1, False, "auto").fit(sites(), None, "site"),
        "bootstrap": bootstrap(DirectLiNGAM(refine=False), table(), 30, False, 0, 1, False, None),
        "report": check_assumptions(by_time, series(), None, False),
    }


def read_object(name, value):
    readers = [read_direct, lambda est: read_answers(est, table()), read_latent, read_series, read_groups]
    return plain(dict(zip(NAMES, [*readers, read_bootstrap, read_report], strict=True))[name](value))


def without_refused_columns():
    data = table().assign(day=pd.date_range("2020-01-01", periods=1500), tenfold=10 * table().a)
    try:
        DirectLiNGAM().fit(data)
    except ValueError as error:
        data = data.drop(columns=error.columns)
    return [list(data), DirectLiNGAM().fit(data).causal_order_]


def pictures(made):
    matplotlib.use("agg")
    graphs = [
        plot.plot_graph(made["direct"], around="treated"),
        plot.plot_graph(made["direct"], strongest=2),
        plot.plot_graph(made["report"], significant_only=True),
        plot.plot_graph(made["latent"]),
        plot.plot_graph(made["series"].summary_graph_),
    ]
    title = plot.plot_weights(made["direct"], standardised=True).get_title()
    plt.close("all")
    return [[graph.number_of_edges() for graph in graphs], "standard deviations" in title]


def run():
    made = objects()
    numbers = {name: read_object(name, value) for name, value in made.items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        dropped = DirectLiNGAM(refine=False, outliers="drop").fit(worded())
    panel = pd.concat([series(5).assign(unit=1), series(6).assign(unit=2)])
    knowledge = ExpertKnowledge(forbidden_edges=[(("a", -2), "b")])
    textbook = VARLiNGAM(2, refine=False, prune=None, expert_knowledge=knowledge)
    by_unit = VARLiNGAM(lags=2).fit(panel, groups="unit")
    joint = MultiGroupDirectLiNGAM(refine=False, prune=None)
    hidden = bootstrap(made["latent"], confounded(), 10, random_state=0).confounded()
    more = {
        "warned": [any(warning.category is DataWarning for warning in caught), issubclass(DataWarning, UserWarning)],
        "dropped": dropped.outliers_,
        "version": isinstance(pgmpy_lingam.__version__, str),
        "refused": without_refused_columns(),
        "logarithms": DirectLiNGAM().fit(np.exp(table())).order_method_,
        "textbook series": textbook.fit(series()).lag_weights_,
        "several series": sorted(VARLiNGAM().fit([series(5), series(6)]).summary_graph_.edges),
        "panel": [by_unit.weights_.round(1), by_unit.residuals(panel, "unit").shape],
        "panel report": check_assumptions(by_unit, panel, "unit").ok,
        "textbook groups": joint.fit({"north": table(3), "south": table(4, -1.0)}).weights_,
        "resampled groups": bootstrap(joint, sites(), 10, random_state=0, groups="site").edges(),
        "resampled causes": hidden[["first", "second", "frequency", "in_fit"]].iloc[:1, [0, 1, 3]],
        "pictures": pictures(made),
    }
    return numbers | plain(more)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    (STORED / "numbers.json").write_text(json.dumps(run()) + "\n")
    for name, value in objects().items():
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
        if name == "direct":
            value.bayesian_network_.save(STORED / "network.json")
