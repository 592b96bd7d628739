"""A user's program for the third release, commit e030993. It uses every name that its API page added.

``format_3/`` holds what it gave and stored at that commit, with pandas 2.2. To write those files again, run this
file with that commit's package installed. Later releases must leave both the program and the files as they are.
"""

import json
import pickle
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from second_program import confounded, plain, sites, table

from pgmpy_lingam import (
    DirectLiNGAM,
    LatentLiNGAM,
    MultiGroupDirectLiNGAM,
    VARLiNGAM,
    bootstrap,
    check_assumptions,
    estimate_effect,
    plot,
)

STORED = Path(__file__).parent / "format_3"
FUTURE = pd.DataFrame({"heat": [0.5, -0.5, 0.0]})


def with_category():
    arm = np.random.default_rng(1).integers(3, size=1500)
    data = table()
    return data.assign(b=data.b + arm, c=data.c - 0.5 * arm, arm=np.array(["x", "y", "z"])[arm])


def steps(seed, n):
    heat, a, b = np.random.default_rng(seed).uniform(-1, 1, (3, n))
    for t in range(1, n):
        a[t] += 0.5 * a[t - 1] + heat[t]
        b[t] += 0.8 * a[t] + 0.6 * a[t - 1]
    return pd.DataFrame({"heat": heat, "a": a, "b": b})


def seasonal():
    """Daily rows with their dates as text, a weekly pattern and a cause from outside."""
    data = steps(2, 700)
    dates = pd.date_range("2020-01-06", periods=len(data))
    return data.assign(b=data.b + 3.0 * (dates.day_of_week >= 5), date=dates.strftime("%Y-%m-%d"))


def panel():
    """Six units with their own levels, and a shock in each year that they all share."""
    shocks = np.random.default_rng(3).uniform(-2, 2, (80, 1))
    units = [steps(10 + k, 80)[["a", "b"]] + 10.0 * k + shocks for k in range(6)]
    named = [unit.assign(unit=f"u{k}", year=np.arange(1940, 2020)) for k, unit in enumerate(units)]
    return pd.concat(named, ignore_index=True)


def gaussian():
    a, u = np.random.default_rng(0).normal(size=(2, 1000))
    return pd.DataFrame({"a": a, "b": 2 * a + u})


def incident():
    rows = with_category().head(8)
    return rows.assign(b=rows.b + 8, c=rows.c - 12)


def read_network(network):
    predicted = network.predict(pd.DataFrame({"arm": ["x", "z"], "a": [0.5, 0.5]}))[["b", "c"]]
    held = network.do({"arm": "y"}).predict(pd.DataFrame({"a": [0.0]}))[["b", "c"]]
    return [sorted(network), predicted, held]


def read_category(est):
    rows = with_category().head(2)
    paths = est.paths("arm", "c")
    return {
        "levels": [est.levels_, est.level_effects_, est.weights_, est.total_effects_],
        "summary": est.summary()[["cause", "level", "effect", "weight", "standardised"]],
        "paths": [paths[["level", "path", "effect"]], paths.attrs["total_effect"]],
        "expect": est.expect({"arm": "z"}),
        "each row": [est.counterfactual(rows, {"a": values}) for values in (rows.a + 1, np.array([0.0, 0.5]))],
        "one row": [est.counterfactual(rows.iloc[1], {"arm": "y"}), est.residuals(rows.iloc[1])],
        "ranking": est.rank_causes(incident(), "c")[["score", "change", "unexplained", "with_target"]].index[0],
        "network": read_network(est.bayesian_network_),
    }


def read_seasons(est):
    data = seasonal()
    forecast = est.forecast(data, 3, FUTURE)
    rows = data.tail(12).assign(a=lambda rows: rows.a + 9.0 * (np.arange(12) >= 8))
    return {
        "fit": [est.lags_, est.seasons_, est.weights_, est.lag_weights_],
        "forecast": [forecast, forecast.index.astype(str).tolist()],
        "residuals": est.residuals(data.tail(8)),
        "ranking": est.rank_causes(rows, "a").index[0],
    }


def read_panel(est):
    forecast = est.forecast(panel(), 2)
    return {
        "fit": [est.lags_, est.seasons_, est.weights_, est.lag_weights_],
        "forecast": [forecast, forecast.index.tolist()],
        "residuals": est.residuals(panel()).tail(3),
    }


def read_bootstrap(result):
    return result.edges(0.9)[["cause", "level", "effect", "weight", "low", "high", "frequency", "in_fit"]]


def read_responses(result):
    return result.impulse_responses(2, 0.9)[["step", "cause", "effect", "mean", "low", "high"]]


def read_report(report):
    return [sorted(map(tuple, report.edges[["cause", "effect", "verdict"]].to_numpy())), report.ok]


def read_effect(answer):
    other = answer.if_cause_first
    return {
        "size": [answer.estimate, answer.low, answer.high],
        "edges": sorted(map(tuple, answer.edges[["cause", "effect", "verdict"]].to_numpy())),
        "other": other and read_effect(other),
        "shown": ["interval" in text for text in (str(answer), answer._repr_html_())],
    }


READERS = {
    "category": read_category,
    "seasons": read_seasons,
    "panel": read_panel,
    "bootstrap": read_bootstrap,
    "responses": read_responses,
    "report": read_report,
    "effect": read_effect,
    "doubted": read_effect,
}


def objects():
    category = DirectLiNGAM().fit(with_category())
    seasons = VARLiNGAM(None, 5, False, "bic", None, "pwling", "auto", 1, "auto", "auto", "heat").fit(seasonal())
    effect, cause = DirectLiNGAM().fit(gaussian()).causal_order_
    return {
        "category": category,
        "seasons": seasons,
        "panel": VARLiNGAM(seasons=None).fit(panel(), groups="unit"),
        "bootstrap": bootstrap(DirectLiNGAM(refine=False), with_category(), 30, random_state=0),
        "responses": bootstrap(VARLiNGAM(1, refine=False, seasons=[7], exogenous=["heat"]), seasonal(), 30, False, 0),
        "report": check_assumptions(category, with_category()),
        "effect": estimate_effect(category, with_category(), "arm", "c", 0.9, 0, ("x", "z"), None, 100, False),
        "doubted": estimate_effect(DirectLiNGAM(), gaussian(), cause, effect),
    }


def read_object(name, value):
    return plain(READERS[name](value))


def pictures(made):
    matplotlib.use("agg")
    _, given = plt.subplots()
    ax = plot.plot_causes(made["category"].rank_causes(incident(), "c"), most=2, ax=given)
    figures = [plot.plot_impulse_responses(made[name], 3, confidence=0.9) for name in ("seasons", "responses")]
    plt.close("all")
    return [ax is given, len(ax.patches), [len(figure.axes) > 0 for figure in figures]]


def run():
    made = objects()
    numbers = {name: read_object(name, value) for name, value in made.items()}
    joint = MultiGroupDirectLiNGAM().fit(sites(), groups="site")
    lagged = estimate_effect(made["seasons"], seasonal(), ("a", -1), "b", n_resamples=100)
    grouped = estimate_effect(joint, sites(), "b", "c", groups="site", n_resamples=100)
    masked = estimate_effect(LatentLiNGAM(), confounded(), "clicks", "sales", n_resamples=5)
    more = {
        "lagged": read_effect(lagged),
        "grouped": read_effect(grouped),
        "masked": [masked.estimate, masked.low, masked.high],
        "report on groups": check_assumptions(joint, sites(), "site").ok,
        "pictures": pictures(made),
    }
    return numbers | plain(more)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    (STORED / "numbers.json").write_text(json.dumps(run()) + "\n")
    for name, value in objects().items():
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
        if name == "category":
            value.bayesian_network_.save(STORED / "network.json")
