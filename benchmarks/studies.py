"""estimate_effect in studies: steps, coded arms, clusters, real files and a million rows. Writes to docs/."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from effects import ask
from joblib import Parallel, delayed
from support.runs import publish, time_and_peak

PUBLISHED = 3_800_000
ARMS = np.array([0, 0.1, 0.0, 0.3, 0.05, 0.1])


def reference(data, cause, effect, held, clusters=None, weights=None):
    """Return statsmodels' estimate, interval and error, with an indicator for each level of a category."""
    design = sm.add_constant(pd.get_dummies(data[[cause, *held]], drop_first=True, dtype=float).astype(float))
    model = sm.WLS(data[effect], design, 1.0 if weights is None else data[weights])
    options = {"cov_type": "cluster", "cov_kwds": {"groups": data[clusters].factorize()[0]}} if clusters else {}
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(**({"cov_type": "HC1"} | options), use_t=True)
    name = next(name for name in design if name == cause or name.startswith(f"{cause}_"))
    return fit.params[name], *fit.conf_int().loc[name], fit.bse[name]


def with_step(seed):
    """t moves m weakly, and m moves y."""
    rng = np.random.default_rng(seed)
    t = rng.integers(2, size=400)
    m = 0.2 * t + rng.exponential(size=400)
    answer = ask(pd.DataFrame({"t": t, "m": m, "y": 2 * m + rng.uniform(-1, 1, 400)}), "t", "y", [["t"], ["m"], ["y"]])
    return "m" in answer.adjusted_for, answer.low <= 0.4 <= answer.high


def coded_arms(seed):
    rng = np.random.default_rng(seed)
    arm = rng.integers(6, size=3000)
    data = pd.DataFrame({"arm": arm, "y": ARMS[arm] + rng.uniform(-0.5, 0.5, 3000)})
    answer = ask(data, "arm", "y", randomised=True, levels=(0, 1))
    return (answer.low <= ARMS[1] <= answer.high,)


def stores(seed, n_stores=200):
    rng = np.random.default_rng(seed)
    store = np.arange(n_stores).repeat(50)
    sales = 0.4 * rng.normal(size=n_stores)[store] + rng.exponential(size=len(store))
    return pd.DataFrame({"store": store, "offer": rng.integers(2, size=n_stores)[store], "sales": sales})


def placebo(seed):
    data = stores(seed)
    answers = (ask(data, "offer", "sales", randomised=True, clusters=own) for own in ("store", None, data.index))
    return [answer.low * answer.high > 0 for answer in answers]


def simulated(n_tables):
    kinds = {
        with_step: ["a weak step between cause and outcome: held fixed", "there, the interval covers"],
        coded_arms: ["six coded arms whose effects are not in a line: the interval covers"],
        placebo: [
            "a placebo given to half of 200 stores: false findings with `clusters=`",
            "there, by default",
            "there, if each row is taken as independent",
        ],
    }
    rows = {}
    for task, names in kinds.items():
        shares = np.mean(Parallel(-1)(delayed(task)(PUBLISHED + k) for k in range(n_tables)), axis=0)
        rows |= {name: f"{share:.0%}" for name, share in zip(names, shares, strict=True)}
    return pd.Series(rows, name=f"share of {n_tables} tables").to_frame()


def real_studies(folder):
    organs = pd.read_csv(folder / "organ_donations" / "data.csv")
    organs["new"] = (organs.State == "California") & (organs.Quarter_Num > 3)
    studies = {
        "`darfur`, 486 villages held fixed": ("darfur", "directlyharmed", "peacefactor", None, {}),
        "`epil`, clustered by patient": ("epil", "trt", "y", [], {"clusters": "subject"}),
        "`nhis`, with survey weights": ("nhis", "hi", "hlth", None, {"weights": "perweight"}),
        "`organ_donations`, by state and quarter": (None, "new", "Rate", ["State", "Quarter"], {"clusters": "State"}),
    }
    rows = {}
    for title, (name, cause, effect, held, options) in studies.items():
        data = organs if name is None else pd.read_csv(folder / name / "data.csv")
        held = list(data.columns.drop([cause, effect, *options.values()])) if held is None else held
        answer = ask(data, cause, effect, adjust_for=held, curves=False, **options)
        default = ask(data, cause, effect, adjust_for=held, **options)
        sizes = (
            reference(data, cause, effect, held, **options)[:3],
            *((a.estimate, a.low, a.high) for a in (answer, default)),
        )
        rows[title] = [*("{:.3g} ({:.3g} to {:.3g})".format(*size) for size in sizes), f"{answer.robustness:.1%}"]
    return pd.DataFrame(rows, ["statsmodels", "`curves=False`", "default", "`robustness`"]).T


def long_table():
    rng = np.random.default_rng(PUBLISHED)
    data = pd.DataFrame(rng.normal(size=(1_000_000, 20))).add_prefix("x").assign(g=rng.integers(10_000, size=1_000_000))
    held = list(data)[2:20]
    ours = time_and_peak(partial(ask, data, "x0", "x1", adjust_for=held, clusters="g"))
    theirs = time_and_peak(partial(reference, data, "x0", "x1", held, "g"))
    return (
        f"With `adjust_for`, a million rows of 20 columns in 10,000 clusters take {ours[0]:.1f} s and "
        f"{ours[1] / 1e9:.1f} GB. That is {theirs[0] / ours[0]:.1f} times\nfaster than statsmodels, which takes "
        f"{theirs[1] / 1e9:.1f} GB."
    )


def main(options):
    publish("accuracy.md", "studies", real_studies(options.data / "studies"))
    publish("accuracy.md", "simulated studies", simulated(300))
    publish("performance.md", "long study", long_table())
