"""estimate_effect: real trials, coverage, missing cells and speed. Writes to docs/accuracy.md and performance.md."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pgmpy.causal_discovery import ExpertKnowledge
from support.faulty_tables import NOISES
from support.real_tables import facts_of, read_all, usable
from support.runs import publish, seconds

from pgmpy_lingam import DirectLiNGAM, bootstrap, estimate_effect
from pgmpy_lingam.simulation import simulate_lingam

PUBLISHED = 2_800_000
AGREES = 0.6  # In standard errors.
BOOTSTRAP_SECONDS = 30
ROUTES = ["plain", "`adjust_for`", "five cells of −999 and `adjust_for`", "clusters", "weights", "by", "Gaussian noise"]
BASELINES = ["adjusted least squares", "difference of means"]


def ask(data, cause, effect, tiers=None, **options):
    knowledge = tiers and ExpertKnowledge(temporal_order=tiers)
    est = DirectLiNGAM(expert_knowledge=knowledge, n_jobs=1, show_progress=False)
    with warnings.catch_warnings(action="ignore"):
        return estimate_effect(est, data, cause, effect, show_progress=False, **options)


def least_squares(data, cause, effect, held):
    """Return the slope in the complete rows, and its robust error (HC1). Words count as 0 and 1."""
    columns = pd.get_dummies(data[[cause, effect, *held]].dropna().T.T.infer_objects(), drop_first=True, dtype=float)
    x, y = (columns.pop(next(name for name in columns if name.startswith(end))) for end in (cause, effect))
    design = np.column_stack([x, np.ones(len(x)), columns])
    solver = np.linalg.pinv(design)
    residual = y.to_numpy() - design @ (solver @ y)
    return solver[0] @ y, np.sqrt(np.sum((solver[0] * residual) ** 2) * len(x) / (len(x) - design.shape[1]))


def distance(answer, slope, error):
    """Return the largest gap from least squares' estimate and interval, in its standard errors."""
    expected = slope + error * np.array([0, -1.96, 1.96])
    return np.abs([answer.estimate, answer.low, answer.high] - expected).max() / error


def trial(data, cause, effect, before):
    """Return, for two ways to ask, the least squares that an analyst would run, and our answer."""
    own = data[[*before, cause, effect]]
    return {
        "with tiers": (
            least_squares(data, cause, effect, before),
            ask(own, cause, effect, [before, [cause], [effect]]),
        ),
        "`randomised=True`": (least_squares(data, cause, effect, []), ask(own, cause, effect, randomised=True)),
    }


def real_trials(folder):
    rows = {}
    for path in sorted(folder.glob("*/data.csv")):
        facts = facts_of(path.parent)
        ends = facts["randomised"], facts["outcome"]
        answers = trial(pd.read_csv(path), *ends, facts["measured_before"].split())
        row = {}
        for baseline, (name, ((slope, error), answer)) in zip(BASELINES, answers.items(), strict=True):
            row[baseline] = slope, slope - 1.96 * error, slope + 1.96 * error
            row[name] = answer.estimate, answer.low, answer.high
        rows[f"`{path.parent.name}`"] = {name: "{:.3g} ({:.3g} to {:.3g})".format(*size) for name, size in row.items()}
    return pd.DataFrame(rows).T


def planted_trial(table, seed):
    """Toss a coin for each row of a real table, and add three standard errors to a late column's treated rows."""
    rng = np.random.default_rng(seed)
    data = usable(table.data).select_dtypes("number").astype(float)
    outcomes = sorted({late for early, late in table.before if {early, late} <= {*data} and data[late].nunique() > 9})
    if not outcomes:
        return {}
    effect = str(rng.choice(outcomes))
    before = [early for early in data if (early, effect) in table.before][:4]
    data = data[[*before, effect]].assign(arm=rng.integers(2, size=len(data)))
    size = 3 * least_squares(data, "arm", effect, before)[1]
    answers = trial(data.assign(**{effect: data[effect] + size * data.arm}), "arm", effect, before)
    row = {}
    for baseline, (name, ((slope, error), answer)) in zip(BASELINES, answers.items(), strict=True):
        row[baseline, "covers"] = abs(slope - size) < 1.96 * error
        row[name, "agrees"] = distance(answer, slope, error) < AGREES
        row[name, "covers"] = answer.low <= size <= answer.high
    return row


def confounded(size, n_rows, seed):
    z, u, v = np.random.default_rng(seed).uniform(-1, 1, (3, n_rows))
    data = pd.DataFrame({"z": z, "x": z + u, "y": size * (z + u) + z + v})
    return judged(data, "x", "y", size, ["z"], "plain")


def judged(data, cause, effect, true, parents, route):
    """Return whether the interval covers, its width beside least squares on the cause's parents, and if it is NaN."""
    error = least_squares(data, cause, effect, parents)[1]
    rows = np.arange(len(data))
    options = {"clusters": {"clusters": rows // 5}, "weights": {"weights": 1 + rows % 3}, "by": {"by": rows % 2}}
    if route.startswith("five cells"):
        data = data.assign(**{cause: data[cause].mask(rows < 5, -999)})
    answer = ask(data, cause, effect, **options.get(route, {"adjust_for": parents} if "adjust_for" in route else {}))
    return (
        answer.low - 1e-9 <= true <= answer.high + 1e-9,
        (answer.high - answer.low) / (3.92 * error),
        np.isnan(answer.estimate),
    )


def in_a_graph(kind, seed, route="plain"):
    """Ask about a random pair among ten variables. For a weak effect, a third of the edges are made 15 times weaker."""
    rng = np.random.default_rng(seed)
    data, truth = simulate_lingam(10, 1000, noise=list(NOISES)[seed % 6], random_state=seed)
    weights = truth.to_numpy() / np.where((rng.random(truth.shape) < 1 / 3) & (kind == "weak"), 15, 1)
    mixing = np.linalg.inv(np.eye(10) - weights)
    noises = data.to_numpy() @ (np.eye(10) - truth.to_numpy())
    if route == "Gaussian noise":
        noises = rng.normal(size=noises.shape) * noises.std(axis=0)
    data = pd.DataFrame(noises @ mixing, columns=data.columns)
    sizes = np.abs(mixing * data.std().to_numpy()[:, None] / data.std().to_numpy()) * (1 - np.eye(10))
    chosen = {"zero": sizes + np.eye(10) < 1e-9, "weak": (sizes > 1e-9) & (sizes < 0.1), "strong": sizes > 0.3}[kind]
    if not chosen.any():
        return np.nan, np.nan, np.nan
    cause, effect = rng.choice(np.argwhere(chosen))
    parents = data.columns[weights[:, cause] != 0].drop(data.columns[effect], errors="ignore")
    return judged(data, *data.columns[[cause, effect]], mixing[cause, effect], parents, route)


def coverage(n_tables):
    kinds = {f"one confounder, 500 rows, effect {size}": partial(confounded, size, 500) for size in (0, 0.1, 1)}
    kinds["10 × 1,000, zero effect"] = partial(in_a_graph, "zero")
    for route in ROUTES:
        for kind in ("weak", "strong"):
            kinds[f"10 × 1,000, {kind} effect, {route}"] = partial(in_a_graph, kind, route=route)
    rows = {}
    for name, task in kinds.items():
        covers, widths, is_open = np.array(Parallel(-1)(delayed(task)(PUBLISHED + k) for k in range(n_tables)), float).T
        shares = (f"{np.nanmean(share):.0%}" for share in (covers, is_open))
        rows[name] = *shares, f"{np.nanmedian(widths):.2f}", f"{np.nanmean(widths):.2f}"
    return pd.DataFrame(rows, ["covered", "no single number", "median width", "mean width"]).T


def with_gaps(seed):
    rng = np.random.default_rng(seed)
    x = rng.random(5000) < 0.5
    data = pd.DataFrame(
        {"age": rng.exponential(size=5000), "x": x, "y": rng.random(5000) < 0.3 + 0.45 * x}, dtype=float
    )
    data.loc[rng.random(5000) < 0.4, ["x", "y"]] = np.nan
    tiers = [["age", "x"], ["y"]]
    fit = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers)).fit(data)
    return fit.total_effects_.loc["x", "y"] - 0.45, ask(data, "x", "y", tiers).estimate - 0.45


def cost_in_fits(data):
    """Ask about both ends of the strongest edge, and about the first number in the order and the last, both ways."""
    est = DirectLiNGAM(n_jobs=1, show_progress=False).fit(data)
    numbers = [label for label in est.causal_order_ if label not in est.level_effects_ and data[label].nunique() > 1]
    edges = [edge[1:] for edge in est.summary()[["cause", "effect"]].itertuples() if {*edge[1:]} <= {*numbers}]
    pairs = [pair for ends in (*edges[:1], (numbers[0], numbers[-1])) for pair in (ends, ends[::-1]) if edges]
    fit = seconds(partial(est.fit, data), 3)
    return [seconds(partial(ask, data, *pair), 3) / fit for pair in pairs]


def second_core(data):
    def run(n_resamples, n_jobs):
        return seconds(partial(bootstrap, DirectLiNGAM(), data, n_resamples, n_jobs=n_jobs, show_progress=False))

    run(1000, 1)  # It leaves NumPy for the compiled kernels.
    n_resamples = round(BOOTSTRAP_SECONDS * 1000 / run(1000, 1))
    alone, both = run(n_resamples, 1), run(n_resamples, 2)
    return f"A bootstrap of `sachs` that takes {alone:.0f} s on one core is {alone / both:.1f} times faster on two."


def main(options):
    data = options.data
    publish("accuracy.md", "trials", real_trials(data / "trials"))
    tables = read_all(data / "later_tables") * 3
    planted = Parallel(-1)(delayed(planted_trial)(table, PUBLISHED + k) for k, table in enumerate(tables))
    planted = pd.DataFrame(filter(None, planted))
    shares = planted.mean().set_axis(pd.MultiIndex.from_tuples(planted)).unstack()
    shares = shares.map(lambda share: f"{share:.0%}" if share == share else "–")
    publish("accuracy.md", "planted trials", shares.rename_axis(f"{len(planted)} trials"))
    publish("accuracy.md", "effects", coverage(500))
    errors = np.mean([with_gaps(PUBLISHED + k) for k in range(50)], axis=0)
    text = "Over 50 tables, the mean error is {:+.3f} in `total_effects_`, and {:+.3f} in `estimate_effect`."
    publish("accuracy.md", "gaps", text.format(*errors))
    speed(data)


def speed(data):
    files = sorted(data.glob("whole_files/*/data.csv"))
    costs = np.concatenate([cost_in_fits(usable(pd.read_csv(path))) for path in files])
    long = max(cost_in_fits(simulate_lingam(10, 1_000_000, random_state=PUBLISHED)[0]))
    text = (
        f"Over {len(costs)} questions about whole real files, one call of `estimate_effect` with its fit takes as long "
        f"as {np.median(costs):.1f} default fits at the\nmedian, {costs.mean():.1f} on average and {costs.max():.1f} "
        f"at worst. On a million rows of 10 columns, the slowest of four questions takes {long:.1f}. An "
        f"estimator\nthat is fitted to the table saves one fit. {second_core(pd.read_csv(data / 'sachs' / 'data.csv'))}"
    )
    publish("performance.md", "effects", text)
