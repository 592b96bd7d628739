"""One variable's mechanism: it predicts the mean, recovers a row's noise, and draws. Here, rows are variables."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.preprocessing import SplineTransformer

from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats, Indices

# The kinds of regression that a mechanism's mean may be, and the choice among them. Here, rows are samples.

_FOLDS = 4  # More cost time, and choose no better.
_KNOTS = (4, 8, 16)  # Of a broad curve, a fine one, and one for long tables.
_ROWS_PER_WEIGHT = 5  # With fewer, a kind is not tried.
_LEAVES = (5, 1)  # The rows in a leaf, for a noisy variable and for a nearly exact one.
_TREES = 30  # More hardly lower the error.
_TREES_TO_CHOOSE = 12  # These show whether trees are worth having.
_CLOSE = 1.05  # Times the least squared error.
_MOST_LEAVES = 3000  # Of one tree, which bounds the memory.
_PENALTY = 0.1  # On a spline's weight. It pulls a curve straight where rows are scarce,
_FREE = 100.0  # and the lines are scaled up by this, so that it leaves them alone.
_ERRORS_WITHOUT_TEST = 3.0  # Where no test shows a bend, a line stays unless it loses by so many standard errors.

Pairs = tuple[tuple[int, int], ...]


class Kind(NamedTuple):
    knots: int = 0
    products: Pairs = ()
    link: str = "identity"
    leaf: int = 0  # The rows in a leaf of the trees, if there are any. They are fitted to what the rest leaves.

    def name(self, n_parents: int) -> str:
        is_joint = self.products or (self.leaf and n_parents > 1)
        shape = "interactions" if is_joint else "curve" if self.knots or self.leaf else "line"
        return {"identity": shape, "log": f"exponential {shape}", "logit": f"logistic {shape}"}[self.link]


class Features:
    """The regressors of a kind, from standardised parents."""

    def __init__(self, kind: Kind, x: Floats) -> None:
        self._products = kind.products
        self._splines = {}
        self._range = (x.min(axis=0), x.max(axis=0)) if kind.link == "log" else (-np.inf, np.inf)  # Or it explodes.
        for v in np.flatnonzero(count_values(x.T, 2) > 2).tolist() if kind.knots else ():
            quantiles = np.quantile(x[:, v], np.linspace(0, 1, kind.knots), method="nearest")
            knots = np.unique(quantiles)
            if len(knots) <= kind.knots // 2:  # Most rows have one value, so the others place the knots.
                knots = np.unique(np.quantile(np.unique(x[:, v]), np.linspace(0, 1, kind.knots), method="nearest"))
            self._splines[v] = SplineTransformer(knots=knots[:, None], extrapolation="constant").fit(x[:, [v]])

    def __call__(self, x: Floats) -> Floats:
        x = x.clip(*self._range)
        products = [x[:, a] * x[:, b] for a, b in self._products]
        return np.column_stack([_FREE * x, *products, *(s.transform(x[:, [v]]) for v, s in self._splines.items())])


class Mean:
    """A fitted regression of one kind."""

    def __init__(self, kind: Kind, features: Features, seed: int, n_trees: int = _TREES) -> None:
        self.kind = kind
        self._features = features
        self._seed = seed
        self._n_trees = n_trees

    def fit(self, x: Floats, y: Floats, design: Floats | None = None) -> Self:
        design = self._features(x) if design is None else design
        self._smooth: Any = {
            "identity": Ridge(_PENALTY, solver="cholesky"),
            "log": PoissonRegressor(alpha=_PENALTY / len(y), solver="newton-cholesky"),
            "logit": LogisticRegression(C=0.1 / _PENALTY, solver="newton-cholesky"),
        }[self.kind.link].fit(design, y)
        self._trees = None
        if self.kind.leaf:
            leaf = max(self.kind.leaf, len(y) // _MOST_LEAVES)
            trees = ExtraTreesRegressor(self._n_trees, min_samples_leaf=leaf, random_state=self._seed)
            self._trees = trees.fit(x, y - self.predict(x, design))
        return self

    def predict(self, x: Floats, design: Floats | None = None) -> Floats:
        design = self._features(x) if design is None else design
        if self.kind.link == "logit":
            return self._smooth.predict_proba(design)[:, 1]
        return self._smooth.predict(design) + (0.0 if self._trees is None else self._trees.predict(x))


class Choice(NamedTuple):
    kind: Kind
    unseen: Floats  # Each row's mean, by a fit to other rows.
    unseen_by_line: Floats


def choose_kind(x: Floats, y: Floats, products: Pairs, bends: bool, links: list[str], seed: int) -> Choice:
    """Return the simplest kind that predicts unseen rows about as well as any. The rows come in a random order."""
    n, p = x.shape
    n_graded = np.count_nonzero(count_values(x.T, 2) > 2)
    knots = [0, *(count for count in _KNOTS if 0 < n_graded * count <= n / _ROWS_PER_WEIGHT - p)]
    kinds = [Kind(count, pairs, link) for pairs in dict.fromkeys([(), products]) for count in knots for link in links]
    means = [_unseen(kind, x, y, seed) for kind in kinds]
    line = _unseen(Kind(), x, y, seed) if "logit" in links else means[0]
    may_gain = "logit" not in links and p > 1 and (bends or _simplest(means, y, bends) > 0)
    for leaf in _LEAVES:  # Trees take most of the time, so finer ones are tried only if these come close.
        if may_gain:
            kinds.append(Kind(knots[:2][-1], leaf=leaf))
            means.append(_unseen(kinds[-1], x, y, seed))
            may_gain = np.var(means[-1] - y) < _CLOSE * np.var(np.array(means) - y, axis=1).min()
    best = _simplest(means, y, bends)
    return Choice(kinds[best], means[best], line)


def _unseen(kind: Kind, x: Floats, y: Floats, seed: int) -> Floats:
    features = Features(kind, x)
    design = features(x)
    means = np.empty(len(y))
    folds = np.empty(len(y), np.intp)
    folds[y.argsort(kind="stable") if kind.link == "logit" else slice(None)] = np.arange(len(y)) % _FOLDS
    for is_out in folds == np.arange(min(_FOLDS, len(y)))[:, None]:
        if np.ptp(y[~is_out]) == 0:
            means[is_out] = y[~is_out][0]
        else:
            mean = Mean(kind, features, seed, _TREES_TO_CHOOSE).fit(x[~is_out], y[~is_out], design[~is_out])
            means[is_out] = mean.predict(x[is_out], design[is_out])
    return means


def _simplest(means: list[Floats], y: Floats, bends: bool) -> int:
    """Return the first of some predictions whose loss is within a standard error of the best one's."""
    losses = (np.array(means) - y) ** 2
    excess = losses - losses[losses.mean(axis=1).argmin()]
    margins = excess.std(axis=1) / np.sqrt(len(y))
    margins[0] *= 1.0 if bends else _ERRORS_WITHOUT_TEST
    return int((excess.mean(axis=1) <= margins).argmax())


# One variable's mechanism: it predicts the mean, recovers a row's noise, and draws. Here, rows are variables.

_UNEVEN = 3.5  # In standard errors. A noise whose size goes with the mean by more is not of one size.
_ROWS_PER_SPREAD = 40  # A size is measured over at least so many rows with similar means,
_MOST_SPREADS = 20  # and in at most so many places.
_LEAST_SPREAD = 0.02  # As a share of the average. Where the noise all but vanishes, dividing by it would blow up.
_LEAST_SHARE = 0.01  # A positive column stays above this share of its smallest value.


class Domain(NamedTuple):
    """The values that a column can take."""

    low: float
    high: float
    is_two_valued: bool
    is_whole: bool

    @classmethod
    def of(cls, seen: Floats, is_rating: bool) -> "Domain":
        low = float(seen.min())
        high = float(seen.max())
        is_whole = bool((seen == np.rint(seen)).all())
        is_two_valued = low < high and bool(((seen == low) | (seen == high)).all())
        if is_two_valued or is_rating or low == high:
            return cls(low, high, is_two_valued, is_whole)
        floor = min(low, 1.0) if is_whole else _LEAST_SHARE * low
        return cls(floor if low >= 0 else -np.inf, np.inf, False, is_whole)


@dataclass(frozen=True)
class Predictor:
    """A regression in the data's own units."""

    regression: Mean
    centres: Floats
    units: Floats
    offset: float
    unit: float

    def __call__(self, parents: Floats) -> Floats:
        return self.offset + self.unit * self.regression.predict(((parents - self.centres) / self.units).T)


class Mechanism:
    """A mean, and a noise whose size may depend on it. ``means`` are those of the ``seen`` values, by other rows."""

    def __init__(
        self, parents: Indices, predictor: Predictor | None, domain: Domain, seen: Floats, means: Floats
    ) -> None:
        self.parents = parents
        self.domain = domain
        self._predictor = predictor
        self._average = float(seen.mean())
        means = means.clip(domain.low, domain.high)
        self._spreads = _spreads(means, np.abs(seen - means)) if predictor else (np.zeros(1), np.ones(1))
        noises = (seen - means) / self._spread(means)
        self._noises = np.sort(noises - noises.mean())

    def mean(self, values: Floats) -> Floats:
        """Return the mean in each sample of all the variables, or NaN where a parent is missing."""
        parents = values[self.parents]
        if self._predictor is None:
            return np.full(values.shape[1], self._average)
        if (parents == parents[:, :1]).all():
            parents = parents[:, :1]
        means = np.full(parents.shape[1], np.nan)
        if (known := ~np.isnan(parents).any(axis=0)).any():
            means[known] = self._predictor(parents[:, known])
        return np.broadcast_to(means.clip(self.domain.low, self.domain.high), values.shape[1])

    def draw(self, means: Floats, shares: Floats) -> Floats:
        """Return the values whose noises lie at these shares of their distribution."""
        noises = self._noises[(shares * len(self._noises)).astype(np.intp)]
        return (means + self._spread(means) * noises).clip(self.domain.low, self.domain.high)

    def draw_evenly(self, means: Floats, shares: Floats) -> Floats:
        """Like ``draw``, but with noises that sum to zero, so that straight lines pass a mean on exactly."""
        drawn = self.draw(means, shares)
        return (drawn - (drawn - means).mean()).clip(self.domain.low, self.domain.high)

    def moved(self, seen: Floats, before: Floats, after: Floats) -> Floats:
        """Return the values that keep their noises, when their means go from ``before`` to ``after``."""
        noises = (seen - before) / self._spread(before)
        return (after + self._spread(after) * noises).clip(self.domain.low, self.domain.high)

    def _spread(self, means: Floats) -> Floats:
        return np.interp(means, *self._spreads)


class YesOrNo(Mechanism):
    """A variable of two values, which takes the higher one if a uniform noise is below its chance."""

    def draw(self, means: Floats, shares: Floats) -> Floats:
        low, high, *_ = self.domain
        return np.where(np.isnan(means), np.nan, np.where(shares < self._chance(means), high, low))

    draw_evenly = draw

    def moved(self, seen: Floats, before: Floats, after: Floats) -> Floats:
        """Return the means, since a value tells only on which side of its chance the noise lay."""
        low, high, *_ = self.domain
        was = self._chance(before).clip(1e-12, 1 - 1e-12)
        now = self._chance(after)
        chances = np.where(seen == high, now / was, (now - was) / (1 - was)).clip(0, 1)
        return np.where(np.isnan(seen), np.nan, low + (high - low) * chances)

    def _chance(self, means: Floats) -> Floats:
        return (means - self.domain.low) / (self.domain.high - self.domain.low)


def _spreads(means: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return some means, rising, and the relative size of the noise at each."""
    n_bins = min(len(means) // _ROWS_PER_SPREAD, _MOST_SPREADS)
    ranks = rankdata([means, sizes], axis=1) - (len(means) + 1) / 2
    products = ranks[0] * ranks[1]
    if n_bins < 2 or abs(products.sum()) <= _UNEVEN * np.linalg.norm(products):
        return np.zeros(1), np.ones(1)
    bins = np.array_split(means.argsort(kind="stable"), n_bins)
    centres, spreads = np.array([(np.median(means[rows]), sizes[rows].mean()) for rows in bins]).T
    return centres, np.maximum(spreads / sizes.mean(), _LEAST_SPREAD)
