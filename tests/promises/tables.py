"""The tables on which the stored objects were fitted. Their numbers must stay as they are."""

import numpy as np
import pandas as pd

from pgmpy_lingam.simulation import simulate_lingam


def simulated():
    return simulate_lingam(5, 1500, graph="sparse", noise="uniform", random_state=3)[0]


def odd_labels():
    return simulated().set_axis([7, ("x", 1), "größe", "b", 2.5], axis=1)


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


def incident():
    rows = with_category().head(8)
    return rows.assign(b=rows.b + 8, c=rows.c - 12)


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


def survey():
    """Skewed answers with a hidden cause, which no model fits."""
    hidden, *own = np.random.default_rng(5).exponential(size=(7, 800))
    columns = {f"q{k}": (hidden**2 * (1 + noise)).round(k - 2) + noise.round(k // 2) for k, noise in enumerate(own)}
    return pd.DataFrame(columns)


def shuffled_series():
    return steps(7, 400).assign(tick=np.arange(400)).sample(frac=1, random_state=0)


def gaussian():
    a, u, v = np.random.default_rng(9).normal(size=(3, 1000))
    return pd.DataFrame({"a": a, "b": a + u, "c": 2 * a + u + v})


def categories():
    """A category as a cause, two words as a cause, and a category as an effect."""
    rng = np.random.default_rng(10)
    data = with_category()
    treated = rng.random(len(data)) < 0.4
    grade = np.digitize(data.a + rng.logistic(0, 0.5, len(data)), [-0.5, 0.5])
    return data.assign(
        c=data.c + 2 * treated, treated=np.where(treated, "yes", "no"), grade=np.array(["low", "mid", "top"])[grade]
    )


def survey_by_region():
    region = np.random.default_rng(11).integers(3, size=800)
    data = survey()[["q2", "q3", "q4", "q5"]]
    return data.assign(q5=data.q5 + 4 * region, region=np.array(["east", "north", "west"])[region])
