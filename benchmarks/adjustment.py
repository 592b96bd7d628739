"""What estimate_effect holds fixed: options that name a confounder, and partial answers. Writes to docs/accuracy.md."""

import numpy as np
import pandas as pd
from support.runs import compare, publish

from pgmpy_lingam import DirectLiNGAM, ask_expert, estimate_effect, known_order

N_ROWS = 1000
N_TABLES = 200
N_WITHOUT_FIT = 3000  # These are quick, and tell 95% from 94%.


def declared(rng, option):
    z = rng.integers(1, 41 if option == "clusters" else 4, N_ROWS)
    shift = rng.normal(size=41)[z] if option == "clusters" else z
    x = shift + rng.uniform(-1, 1, N_ROWS)
    data = pd.DataFrame({"z": z, "x": x, "y": x + 2 * shift + rng.uniform(-1, 1, N_ROWS)})
    return DirectLiNGAM(expert_knowledge=known_order(data, first="z", last="y")), data, {option: "z"}, 1.0


def nested(rng):
    unit = np.arange(N_ROWS) // 2
    shift = rng.normal(size=N_ROWS)[unit]
    x = shift + rng.normal(size=N_ROWS)
    data = pd.DataFrame({"id": unit, "x": x, "y": x + shift + rng.normal(size=N_ROWS)})
    return DirectLiNGAM(), data, {"adjust_for": ["id"], "clusters": "id"}, 1.0


def answered(rng):
    """The expert does not know half of the pairs, and says "neither" of the others that have no edge."""
    names = ["a", "b", "x", "m", "n", "y"]
    weights = np.triu(rng.uniform(0.4, 1, (6, 6)) * rng.choice([-1, 0, 0, 1], (6, 6)), 1)
    mixing = np.linalg.inv(np.eye(6) - weights)
    noises = rng.normal(size=(N_ROWS, 6)) if rng.random() < 0.7 else rng.uniform(-2, 2, (N_ROWS, 6))
    data = pd.DataFrame(noises @ mixing, columns=names)[list(rng.permutation(names))]

    def expert(*pair):
        first, second = sorted(map(names.index, pair))
        if rng.random() < 0.5:
            return "unknown"
        return (names[first], names[second]) if weights[first, second] else None

    return ask_expert(DirectLiNGAM(), data, expert), data, {}, mixing[2, 5]


KINDS = {
    "a declared confounder is also `clusters`": lambda rng: declared(rng, "clusters"),
    "the same, as `weights`": lambda rng: declared(rng, "weights"),
    "the same, as `by`": lambda rng: declared(rng, "by"),
    "fixed effects within clusters of two rows": nested,
    'true answers, with "I do not know" and "neither"': answered,
}


def adjusted(method, kind, seed):
    estimator, data, options, truth = KINDS[kind](np.random.default_rng([seed, 6]))
    answer = estimate_effect(estimator, data, "x", "y", show_progress=False, **options)
    covers = bool(answer.low - 1e-9 <= truth <= answer.high + 1e-9)
    return {"covers": covers, "no single number": bool(np.isnan(answer.estimate))}


def main(options):
    counts = {kind: options.repeats or (N_WITHOUT_FIT if draw is nested else N_TABLES) for kind, draw in KINDS.items()}
    cases = [{"kind": kind, "seed": seed} for kind in KINDS for seed in range(counts[kind])]
    results = compare(adjusted, ["default"], cases, options.redo)
    shares = results.groupby("kind", sort=False)[["covers", "no single number"]].mean()
    publish("accuracy.md", "adjustment", shares.map("{:.1%}".format).rename_axis(""))
