"""A user's program for the fifth release, commit 30ffcb5. It uses every name that its API page added.

``format_5/`` holds what it gave and stored at that commit, with pandas 2.2 and scikit-learn 1.6. To write those files
again, run this file with that commit's package installed. Later releases must leave both the program and the files as
they are.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from fourth_program import TIERS, curved, knowing, read_answer, read_mechanisms, read_report, survey
from pgmpy.base import DAG
from pgmpy.causal_discovery import PC
from second_program import plain, table
from third_program import read_network, with_category

from pgmpy_lingam import (
    DirectLiNGAM,
    ask_expert,
    bootstrap,
    check_assumptions,
    estimate_effect,
    fit_mechanisms,
    known_order,
)

STORED = Path(__file__).parent / "format_5"


def study():
    """Sixty sites, unequal weights, two regions and three arms."""
    rng = np.random.default_rng(8)
    age, u, v = rng.uniform(-1, 1, (3, 900))
    site = rng.integers(60, size=900)
    north = rng.integers(2, size=900)
    arm = rng.integers(3, size=900)
    dose = age + u
    return pd.DataFrame(
        {
            "age": age,
            "dose": dose,
            "arm": np.array(["x", "y", "z"])[arm],
            "score": (1 + north) * dose + age + arm + rng.normal(size=60)[site] + v,
            "site": site,
            "share": rng.uniform(1, 3, 900),
            "region": np.where(north, "north", "south"),
        }
    )


def gaussian():
    a, u, v = np.random.default_rng(9).normal(size=(3, 1000))
    return pd.DataFrame({"a": a, "b": a + u, "c": 2 * a + u + v})


def alphabetical(first, second):
    return tuple(sorted([first, second]))


def replies():
    given = iter([alphabetical, lambda *pair: "unknown", lambda *pair: None])
    return lambda first, second: next(given)(first, second)


def read_study(answer):
    return read_answer(answer) | {"table": answer.to_frame(), "robustness": answer.robustness}


def read_guess(est):
    return [est.order_method_, est.causal_order_, est.weights_, sorted(est.causal_graph_.guessed)]


def read_graph(graph):
    return [sorted(graph.edges(data="weight")), sorted(graph.guessed), sorted(graph.copy().guessed)]


def read_asked(est):
    return [est.causal_order_, est.weights_, est.answers_, type(est.expert_knowledge).__name__]


def read_knowledge(knowledge):
    return DirectLiNGAM(refine=False, expert_knowledge=knowledge).fit(gaussian()).weights_


def read_bootstrap(result):
    return [result.edges(0.9), sorted(result.graph(0.9).guessed)]


READERS = {
    "mechanisms": read_mechanisms,
    "clustered": read_study,
    "subgroups": read_study,
    "arms": read_study,
    "drawn": read_study,
    "guess": read_guess,
    "graph": read_graph,
    "report": read_report,
    "bootstrap": read_bootstrap,
    "knowledge": read_knowledge,
    "asked": read_asked,
    "mixed": read_asked,
}


def objects():
    data = study()
    own = data[["age", "dose", "score"]]
    sites = data.site.to_numpy()
    drawn = DAG([("age", "dose"), ("age", "score"), ("dose", "score")])
    guess = DirectLiNGAM().fit(survey())
    textbook = DirectLiNGAM(refine=False)
    options = 0.95, 0, None, None, None, False, False
    return {
        "mechanisms": fit_mechanisms(knowing(TIERS), curved()),
        "clustered": estimate_effect(DirectLiNGAM(), data, "dose", "score", *options, "site", "share", ["age"]),
        "subgroups": estimate_effect(DirectLiNGAM(), data, "dose", "score", adjust_for=["age"], by="region"),
        "arms": estimate_effect(DirectLiNGAM(), data, "arm", "score", levels=("x", "z"), adjust_for=[], clusters=sites),
        "drawn": estimate_effect(drawn, own, "dose", "score", weights=data.share.to_numpy()),
        "guess": guess,
        "graph": guess.causal_graph_,
        "report": check_assumptions(guess, survey()),
        "bootstrap": bootstrap(guess, survey(), 10, random_state=0),
        "knowledge": known_order(gaussian(), None, None, [("c", "a"), ("a", "b")]),
        "asked": ask_expert(textbook, gaussian(), alphabetical, 3, None),
        "mixed": ask_expert(textbook, gaussian(), orientation_fn=replies(), max_questions=3),
    }


def read_object(name, value):
    return plain(READERS[name](value))


def network():
    return DirectLiNGAM(refine=False).fit(with_category()).bayesian_network_


def refused():
    try:
        ask_expert(DirectLiNGAM(), gaussian(), lambda first, second: 7)
    except ValueError as error:
        return [sorted(error.estimator.causal_order_), list(error.estimator.answers_)]


def run():
    numbers = {name: read_object(name, value) for name, value in objects().items()}
    knowledge = known_order(table(), first="a", last=["c"])
    learner = PC(ci_test="pearsonr", expert_knowledge=knowledge, show_progress=False).fit(table())
    about = ask_expert(DirectLiNGAM(), gaussian(), alphabetical, about=("b", "c"))
    more = {
        "network": read_network(network()),
        "ends": read_knowledge(known_order(gaussian(), first="b", last=["a"])),
        "learner": estimate_effect(learner, table(), "a", "c").estimate,
        "about": estimate_effect(about, gaussian(), "b", "c").estimate,
        "refused": refused(),
    }
    return numbers | plain(more)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    (STORED / "numbers.json").write_text(json.dumps(run()) + "\n")
    for name, value in objects().items():
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
    network().save(STORED / "network.json")
