"""A user's program for the fourth release, commit c90ab8e. It uses every name that its API page added.

``format_4/`` holds what it gave and stored at that commit, with pandas 2.2 and scikit-learn 1.6. To write those files
again, run this file with that commit's package installed. ``mechanisms_1_8.pickle`` is ``mechanisms.pickle`` as
scikit-learn 1.8 wrote it. Later releases must leave both the program and the files as they are.
"""

import json
import pickle
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge
from second_program import plain, table
from third_program import read_effect, steps, with_category

from pgmpy_lingam import DirectLiNGAM, VARLiNGAM, bootstrap, check_assumptions, estimate_effect, fit_mechanisms, plot

STORED = Path(__file__).parent / "format_4"
TIERS = [["arm", "dose", "age"], ["relief", "cost", "cured", "strain"]]


def curved():
    """A curve, an exponential, a yes or no, and a step in two causes, which only trees can follow."""
    rng = np.random.default_rng(4)
    dose, age, u, v, w, z = rng.uniform(-1, 1, (6, 600))
    arm = rng.integers(3, size=600)
    return pd.DataFrame(
        {
            "arm": np.array(["x", "y", "z"])[arm],
            "dose": dose,
            "age": age,
            "relief": 4 - 4 * dose**2 + arm + u / 2,
            "cost": np.exp(2 * age) * (1 + v / 10),
            "cured": np.where(np.tanh(2 * dose) > w, "yes", "no"),
            "strain": 3.0 * ((dose > 0.3) & (age > 0)) + z,
        }
    )


def knowing(tiers):
    return DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers))


def survey():
    """Skewed answers with a hidden cause, which no model fits."""
    hidden, *own = np.random.default_rng(5).exponential(size=(7, 800))
    columns = {f"q{k}": (hidden**2 * (1 + noise)).round(k - 2) + noise.round(k // 2) for k, noise in enumerate(own)}
    return pd.DataFrame(columns)


def trial():
    rng = np.random.default_rng(6)
    age, noise = rng.uniform(-1, 1, (2, 800))
    treated = rng.integers(2, size=800)
    return pd.DataFrame({"age": age, "treated": treated, "score": 0.5 * treated + age + noise})


def shuffled_series():
    return steps(7, 400).assign(tick=np.arange(400)).sample(frac=1, random_state=0)


def read_mechanisms(model):
    rows = curved().head(3)
    simulated = model.simulate(4, {"arm": "y"}, 0)
    return {
        "expect": [model.expect({"dose": 0.5}), model.expect({"arm": "z", "age": -0.5})],
        "counterfactual": model.counterfactual(rows, {"dose": 0.6, "age": 0.4}),
        "simulate": [simulated, model.simulate(n_samples=2, do=None, random_state=1).shape],
        "summary": model.summary()[["parents", "kind", "error", "line_error"]],
        "graph": sorted(model.causal_graph_.edges),
        "shown": "relief" in model._repr_html_(),
    }


def read_report(report):
    return {
        "edges": report.edges[["cause", "effect", "verdict"]],
        "chances": report.chances[["cause", "effect", "chance"]],
        "disputed": report.disputed[["cause", "effect", "finding"]],
        "shown": ["edges" in text for text in (str(report), report._repr_html_())],
    }


def read_answer(answer):
    return read_effect(answer) | {"held": answer.adjusted_for}


def read_series(est):
    forecast = est.forecast(shuffled_series(), 2, pd.DataFrame({"heat": [0.5, -0.5]}))
    return [est.time, est.lags_, est.weights_, est.lag_weights_, forecast, forecast.index.tolist()]


def read_guess(est):
    return [est.order_method_, est.causal_order_, est.weights_, "guess" in est._repr_html_()]


def read_bootstrap(result):
    return result.edges(0.9)


def read_network(network):
    """The JSON's ``given`` names the levels, whose edges to one another carry only their covariances."""
    return [sorted(network.edges), network.given, network.do({"arm=y": 1.0}).to_joint_gaussian()[0].sum()]


def network():
    return DirectLiNGAM(refine=False).fit(with_category()).bayesian_network_


READERS = {
    "mechanisms": read_mechanisms,
    "report": read_report,
    "disputes": read_report,
    "answer": read_answer,
    "trial": read_answer,
    "series": read_series,
    "guess": read_guess,
    "bootstrap": read_bootstrap,
}


def objects():
    drawn = [("b", "a"), ("b", "c"), ("a", "c")]
    wrong = DirectLiNGAM(expert_knowledge=ExpertKnowledge(required_edges=drawn)).fit(table())
    return {
        "mechanisms": fit_mechanisms(knowing(TIERS), curved(), 0, False),
        "report": check_assumptions(DirectLiNGAM().fit(table()), table()),
        "disputes": check_assumptions(wrong, table()),
        "answer": estimate_effect(DirectLiNGAM(), table(), "b", "c", 0.9, 0, None, None, 10, False, False),
        "trial": estimate_effect(
            knowing([["age"], ["treated"], ["score"]]), trial(), "treated", "score", randomised=True
        ),
        "series": VARLiNGAM(1, 5, False, "bic", None, "pwling", False, 1, "auto", None, "heat", "tick").fit(
            shuffled_series()
        ),
        "guess": DirectLiNGAM().fit(survey()),
        "bootstrap": bootstrap(DirectLiNGAM(refine=False), table(), 10, random_state=0),
    }


def read_object(name, value):
    return plain(READERS[name](value))


def pictures(made):
    matplotlib.use("agg")
    _, given = plt.subplots()
    ax = plot.plot_response(made["mechanisms"], "dose", "relief", given)
    figure = plot.plot_residuals(DirectLiNGAM().fit(table()), table(), variables=["b"])
    grid = plot.plot_impulse_responses(made["series"], 2, ["a"], ["b"])
    plt.close("all")
    return [ax is given, len(figure.axes) > 0, len(grid.axes), len(plot.plot_graph(made["mechanisms"]).nodes())]


def refused():
    try:
        DirectLiNGAM().fit(table().assign(total=lambda data: data.a + data.b))
    except ValueError as error:
        return error.columns


def run():
    made = objects()
    numbers = {name: read_object(name, value) for name, value in made.items()}
    more = {
        "network": read_network(network()),
        "with y": DirectLiNGAM(refine=False).fit(table(), np.zeros(len(table()))).causal_order_,
        "refused": refused(),
        "pictures": pictures(made),
    }
    return numbers | plain(more)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    (STORED / "numbers.json").write_text(json.dumps(run()) + "\n")
    for name, value in objects().items():
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
    network().save(STORED / "network.json")
