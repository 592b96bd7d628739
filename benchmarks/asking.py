"""ask_expert on real tables, with answers from their known directions. Writes to docs/accuracy.md."""

import time
import zlib
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge
from support.faulty_tables import NOISES, survey
from support.real_tables import UNSEEN, count_right, folders_in, read, usable
from support.runs import compare, publish, seconds

from pgmpy_lingam import DirectLiNGAM, ask_expert, estimate_effect
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 3_900_000
BUDGETS = [0, 0.25, 0.5, 0.75, 1]  # Questions for each column.
EXPERTS = {"true answers": 0.0, "one answer in ten wrong": 0.1}


def quiet(**options):
    return DirectLiNGAM(n_jobs=1, show_progress=False, **options)


def expert(before, wrong=0.0, seed=0):
    """Return a function that knows some pairs' order, and turns a share of its answers round."""
    rng = np.random.default_rng(seed)

    def answer(x, y):
        known = [pair for pair in ((x, y), (y, x)) if pair in before]
        return "unknown" if not known else known[0][::-1] if rng.random() < wrong else known[0]

    return answer


def asked_arrows(method, folder):
    table = read(Path(folder))
    data = usable(table.data)
    answer = expert(table.before, EXPERTS[method], zlib.crc32(table.name.encode()))
    est, result, spent = quiet(), {}, 0
    for budget in BUDGETS:
        est = ask_expert(est, data, answer, max_questions=int(budget * data.shape[1]) - spent)
        spent = int(budget * data.shape[1])
        right, judged = count_right(list(est.causal_graph_.edges), table.before)
        result[str(budget)] = right / judged if judged else np.nan
    return result


def asked_effects(method, folder):
    """Ask about three random pairs of a table, and compare each effect with that of the full tiers."""
    table = read(Path(folder))
    data = usable(table.data)
    tiers = [[label for label in line.split() if label in data] for line in (Path(folder) / "tiers.txt").open()]
    pairs = sorted(table.before & set(product(data, data)))
    rng = np.random.default_rng(zlib.crc32(table.name.encode()))
    found = []
    for k in rng.permutation(len(pairs))[:3]:
        est = ask_expert(quiet(), data, expert(table.before), about=pairs[k])
        known = quiet(expert_knowledge=ExpertKnowledge(temporal_order=tiers))
        full, asked, unasked = (estimate_effect(own, data, *pairs[k]) for own in (known, est, quiet()))
        agrees = [abs(own.estimate - full.estimate) <= (full.high - full.low) / 3.92 / 2 for own in (asked, unasked)]
        is_flagged = agrees[0] or "is a guess" in repr(asked).splitlines()[0]
        found.append([*agrees, is_flagged, len(est.answers_) / data.shape[1]])
    return dict(zip(["asked", "unasked", "flagged", "questions"], np.mean(found, axis=0).tolist(), strict=True))


def on_valid_table(seed, p=12):
    data, truth = simulate_lingam(p, 2000, noise=list(NOISES)[seed % 6], random_state=seed)
    edges = truth.stack()
    return len(ask_expert(quiet(), data, expert(set(edges.index[edges != 0]))).answers_) / p


def longest_wait(data, **options):
    """Return the longest wait between two questions, in fits."""
    times = []
    ask_expert(quiet(), data, lambda x, y: times.append(time.perf_counter()) or (x, y), max_questions=12, **options)
    return np.diff(times).max(initial=0.0) / seconds(lambda: quiet().fit(data), 5)


def main(options):
    folders = [folder for name in UNSEEN for folder in folders_in(options.data / name)]
    results = compare(asked_arrows, EXPERTS, folders, options.redo)
    shares = {name: own[[str(budget) for budget in BUDGETS]] for name, own in results.groupby("method", sort=False)}
    true = shares["true answers"]
    rows = {f"{name}, mean": own.mean() for name, own in shares.items()}
    rows |= {"true answers, median table": true.median(), "true answers, worst table": true.min()}
    table = pd.DataFrame(rows).T.set_axis(["none", "p/4", "p/2", "3p/4", "p"], axis=1)
    publish("accuracy.md", "asking", table.map("{:.0%}".format).rename_axis("questions"))

    effects = compare(asked_effects, ["about"], folders, options.redo).mean(numeric_only=True)
    valid = [on_valid_table(PUBLISHED + k) for k in range(60)]
    wide = pd.concat([survey(k) for k in range(9)], axis=1, ignore_index=True).iloc[:, :50]
    gaussian = simulate_lingam(50, 1000, noise="gaussian", random_state=PUBLISHED)[0]
    waits = [longest_wait(wide), longest_wait(wide, about=(0, 1)), longest_wait(gaussian)]
    text = (
        f"With `about`, {effects.asked:.0%} of the effects lie within half a standard error of those that the full "
        f"tiers give, after {effects.questions:.2f} p\nquestions on average. With no question, {effects.unasked:.0%} "
        f"do. The expert cannot order a tier, whose columns the full\ntiers hold fixed, so {effects.flagged:.0%} agree "
        "or lead with a doubt. "
        f"A valid simulated table of 12 columns gets {np.mean(valid):.2f} p questions on average,\nand "
        f"{max(valid):.2f} p at worst. At 50 columns, the longest wait between two questions is that of "
        f"{max(waits):.1f} fits."
    )
    publish("accuracy.md", "asking about", text)
