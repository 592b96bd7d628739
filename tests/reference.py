"""Plain float64 transcriptions of the equations. They share no code with the package."""

import numpy as np
from sklearn.linear_model import LassoLarsIC

from pgmpy_lingam.simulation import simulate_lingam

BASE_EDGES = {("a", "b"), ("a", "c"), ("b", "c")}


def random_model(seed, most_variables=7, most_rows=400):
    rng = np.random.default_rng(seed)
    return simulate_lingam(
        int(rng.integers(2, most_variables + 1)),
        int(rng.integers(40, most_rows)),
        graph=rng.choice(["sparse", "hub", "full"]),
        noise=rng.choice(["power", "uniform", "laplace", "exponential", "student", "bimodal"]),
        random_state=rng,
    )


def standard(u):
    return (u - u.mean()) / u.std()


def residual(y, x):
    x, y = x - x.mean(), y - y.mean()
    return y - (x @ y) / (x @ x) * x


def negentropy(u):
    u = standard(u)
    log_cosh = np.logaddexp(u, -u) - np.log(2)
    return 79.047 * (log_cosh.mean() - 0.37457) ** 2 + 7.4129 * np.mean(u * np.exp(-(u**2) / 2)) ** 2


def pwling(x, y):
    return min(0, negentropy(x) + negentropy(residual(y, x)) - negentropy(y) - negentropy(residual(x, y))) ** 2


def nonlinear_correlation(x, y, g=np.tanh):
    x, r = standard(x), standard(residual(y, x))
    return abs(np.mean(standard(g(r)) * x)) + abs(np.mean(r * standard(g(x))))


def kernel_variance(x, y):
    """Bach and Jordan's -1/2 log(det K / det D), from the full Gram matrices."""
    n = len(x)
    kappa, width = (2e-2, 1.0) if n <= 1000 else (2e-3, 0.5)
    centring = np.eye(n) - 1 / n
    k1, k2 = (
        centring @ np.exp(-(np.subtract.outer(u, u) ** 2) / (2 * width**2)) @ centring
        for u in (standard(x), standard(residual(y, x)))
    )
    d1, d2 = (np.linalg.matrix_power(k + n * kappa / 2 * np.eye(n), 2) for k in (k1, k2))
    joint = np.block([[d1, k1 @ k2], [k2 @ k1, d2]])
    return -0.5 * (np.linalg.slogdet(joint)[1] - np.linalg.slogdet(d1)[1] - np.linalg.slogdet(d2)[1])


def greedy_order(data, term):
    left, order = {name: data[name].to_numpy() for name in data}, []
    while left:
        order.append(min(left, key=lambda i: sum(term(left[i], left[j]) for j in left if j != i)))
        x = left.pop(order[-1])
        left = {name: residual(y, x) for name, y in left.items()}
    return order


def least_squares(data, effect, parents):
    """Return the intercept, the weights, and the residual deviation with 1 + parents degrees removed."""
    design = np.column_stack([np.ones(len(data)), data[parents]])
    beta = np.linalg.lstsq(design, data[effect])[0]
    errors = data[effect].to_numpy() - design @ beta
    return beta[0], beta[1:], np.sqrt(errors @ errors / (len(data) - len(beta)))


def adaptive_lasso_edges(data, order):
    scaled, edges = (data - data.mean()) / data.std(ddof=0), set()
    for place, effect in enumerate(order[1:], 1):
        before = order[:place]
        sizes = np.abs(least_squares(scaled, effect, before)[1])
        lasso = LassoLarsIC("bic").fit(scaled[before] * sizes, scaled[effect])
        edges |= {(cause, effect) for cause, weight in zip(before, lasso.coef_, strict=True) if weight != 0}
    return edges


def shd(weights, truth):
    wrong = (weights.to_numpy() != 0) != (truth.to_numpy() != 0)
    return int(np.triu(wrong | wrong.T).sum())


def assert_close(actual, expected, rtol=1e-7):
    """Compare numbers whose unit is about 1. Where one should be zero, its rounding error depends on the processor."""
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=1e-12)


def assert_same_fit(first, second, rtol=1e-9):
    """Compare two fits in units of the second one's noises, so that the tolerance suits any scale."""
    assert first.causal_order_ == second.causal_order_
    assert first.weights_.index.tolist() == second.weights_.index.tolist()
    assert first.weights_.columns.tolist() == second.weights_.columns.tolist()
    unit = second.noise_std_.where(second.noise_std_ > 0, 1.0).to_numpy()
    for name, own_unit in [("weights_", unit / unit[:, None]), ("intercepts_", unit), ("noise_std_", unit)]:
        assert_close(getattr(first, name) / own_unit, getattr(second, name) / own_unit, rtol)
