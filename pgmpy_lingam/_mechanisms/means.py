"""The kinds of regression that a mechanism's mean may be, and the choice among them. Here, rows are samples.

scikit-learn fits them, and only plain arrays are kept, so that a pickle outlives that library's releases.
"""

from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge

from pgmpy_lingam._numerics.curves import knots_at, splines
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.stored import Stored
from pgmpy_lingam._runtime.types import Floats, Indices

_FOLDS = 4  # More cost time, and choose no better.
_KNOTS = (4, 8, 16)  # Of a broad curve, a fine one, and one for long tables.
_ROWS_PER_WEIGHT = 5  # With fewer, a kind is not tried.
_LEAVES = (5, 1)  # The rows in a leaf, for a noisy variable and for a nearly exact one.
_TREES = 30  # More hardly lower the error.
_TREES_TO_CHOOSE = 12  # These show whether trees are worth having.
_CLOSE = 1.05  # Times the least squared error.
_MOST_LEAVES = 3000  # Of one tree, which bounds the memory.
_ROWS_FOR_TREES = 100_000  # More would cost time, and only fill those leaves further.
_PENALTY = 0.1  # On a spline's weight. It pulls a curve straight where rows are scarce,
_FREE = 100.0  # and the lines are scaled up by this, so that it leaves them alone.
_ERRORS_WITHOUT_TEST = 3.0  # Where no test shows nonlinearity, a line must lose by so many standard errors to go.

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


class Features(Stored):
    """The regressors of a kind, from standardised parents. A curve is level beyond its knots."""

    def __init__(self, kind: Kind, x: Floats) -> None:
        self._products = kind.products
        self._knots = {}
        self._range = (x.min(axis=0), x.max(axis=0)) if kind.link == "log" else (-np.inf, np.inf)  # Or it explodes.
        for v in np.flatnonzero(count_values(x.T, 2) > 2).tolist() if kind.knots else ():
            self._knots[v] = knots_at(x[:, v], np.linspace(0, 1, kind.knots))

    def __call__(self, x: Floats) -> Floats:
        x = x.clip(*self._range)
        products = [x[:, a] * x[:, b] for a, b in self._products]
        curves = [splines(x[:, v], knots).T for v, knots in self._knots.items()]
        return np.column_stack([_FREE * x, *products, *curves])


class Tree(NamedTuple):
    """Each node's parent to split by, its limit, its two children and its mean. A leaf's children are negative."""

    parents: Indices
    limits: Floats
    children: Indices
    means: Floats

    @classmethod
    def of(cls, fitted: Any) -> "Tree":
        tree = fitted.tree_
        children = np.column_stack([tree.children_left, tree.children_right])
        return cls(np.array(tree.feature), np.array(tree.threshold), children, np.array(tree.value).ravel())

    def __call__(self, x: Floats) -> Floats:
        nodes = np.zeros(len(x), np.intp)
        rows = np.arange(len(x))
        while len(rows := rows[self.children[nodes[rows], 0] >= 0]):
            current = nodes[rows]
            is_above = x[rows, self.parents[current]].astype(np.float32) > self.limits[current]
            nodes[rows] = self.children[current, is_above.astype(np.intp)]
        return self.means[nodes]


def _grown(x: Floats, y: Floats, n_trees: int, leaf: int, seed: int) -> list[Tree]:
    """Grow trees on the parents' ranks. A random limit among skewed values would seldom leave a leaf on each side."""
    distinct, places, counts = zip(
        *(np.unique(column, return_inverse=True, return_counts=True) for column in x.T), strict=True
    )
    ranks = [count.cumsum() - count / 2 for count in counts]
    ranked = np.column_stack([rank[place] for rank, place in zip(ranks, places, strict=True)])
    forest = ExtraTreesRegressor(n_trees, min_samples_leaf=max(leaf, len(y) // _MOST_LEAVES), random_state=seed)
    trees = [Tree.of(member) for member in forest.fit(ranked, y).estimators_]
    for tree in trees:
        for v in np.unique(tree.parents[tree.parents >= 0]).tolist():
            tree.limits[tree.parents == v] = np.interp(tree.limits[tree.parents == v], ranks[v], distinct[v])
    return trees


class Mean(Stored):
    """A fitted regression of one kind."""

    def __init__(self, kind: Kind, features: Features, seed: int, n_trees: int = _TREES) -> None:
        self.kind = kind
        self._features = features
        self._seed = seed
        self._n_trees = n_trees
        self._trees: list[Tree] = []

    def fit(self, x: Floats, y: Floats, design: Floats | None = None) -> Self:
        design = self._features(x) if design is None else design
        smooth = {
            "identity": Ridge(_PENALTY, solver="cholesky"),
            "log": PoissonRegressor(alpha=_PENALTY / len(y), solver="newton-cholesky"),
            "logit": LogisticRegression(C=0.1 / _PENALTY, solver="newton-cholesky"),
        }[self.kind.link]
        smooth.fit(design, y)
        self._weights = np.ravel(smooth.coef_)
        self._intercept = float(np.ravel(smooth.intercept_)[0])
        if self.kind.leaf:
            few = slice(_ROWS_FOR_TREES)
            left = y[few] - self.predict(x[few], design[few])
            self._trees = _grown(x[few], left, self._n_trees, self.kind.leaf, self._seed)
        return self

    def predict(self, x: Floats, design: Floats | None = None) -> Floats:
        design = self._features(x) if design is None else design
        line = design @ self._weights + self._intercept
        smooth = {"log": np.exp, "logit": expit}.get(self.kind.link, np.asarray)(line)  # type: ignore[operator]
        return smooth + sum(tree(x) for tree in self._trees) / max(len(self._trees), 1)


class Choice(NamedTuple):
    kind: Kind
    out_of_fold: Floats  # Each row's mean, by a fit to the other folds.
    out_of_fold_line: Floats


def choose_kind(x: Floats, y: Floats, products: Pairs, bends: bool, links: list[str], seed: int) -> Choice:
    """Return the simplest kind whose out-of-fold error is near the least. The rows come in a random order.

    The ``products`` have passed a test, and matter to an effect even where they hardly matter to a prediction. So they
    stay, unless a link or the trees do as well without them.
    """
    n, p = x.shape
    n_graded = np.count_nonzero(count_values(x.T, 2) > 2)
    knots = [0, *(count for count in _KNOTS if 0 < n_graded * count <= n / _ROWS_PER_WEIGHT - p)]
    kinds = []
    means = []
    for count, link in product(knots, links):
        twins = [
            Kind(count, pairs, link) for pairs in ([(), products] if products and link != "identity" else [products])
        ]
        out_of_fold = np.array([_out_of_fold(kind, x, y, seed) for kind in twins])
        better = int(((out_of_fold - y) ** 2).sum(axis=1).argmin())
        kinds.append(twins[better])
        means.append(out_of_fold[better])
    line = means[0] if kinds[0] == Kind() else _out_of_fold(Kind(), x, y, seed)
    may_gain = "logit" not in links and p > 1 and (bends or _simplest(means, y, bends) > 0)
    for leaf in _LEAVES:  # Trees take most of the time, so finer ones are tried only if these come close.
        if may_gain:
            kinds.append(Kind(knots[:2][-1], leaf=leaf))
            means.append(_out_of_fold(kinds[-1], x, y, seed))
            may_gain = np.var(means[-1] - y) < _CLOSE * np.var(np.array(means) - y, axis=1).min()
    best = _simplest(means, y, bends)
    return Choice(kinds[best], means[best], line)


def _out_of_fold(kind: Kind, x: Floats, y: Floats, seed: int) -> Floats:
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
