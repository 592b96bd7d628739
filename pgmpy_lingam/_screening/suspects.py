"""The quick look that every fit gets: are there rows that may hold wrong cells?"""

import numpy as np

from pgmpy_lingam._core.learning import Fit
from pgmpy_lingam._runtime.types import Floats, Mask, Reals
from pgmpy_lingam._statistics.tails import detached

EXTREME = 5.0  # In standard deviations.
_DETACHED = 6.0  # A log-likelihood ratio that is enough for a closer look.
_ROUNDS = 3  # Each round uncovers the suspects that larger ones had masked.
_ROUNDING = 1e-7  # A deviation below this share of the mean is rounding error.
_LEAST_ROWS = 12  # Fewer trace no tail.
_MOST_SUSPECTS = 0.2  # The share of the rows that the second fit can spare.
_CODE_GAP = 2.5  # In deviations of the other values. A floor or a ceiling has values right beside it.
_FEW_VALUES = 10  # Among so few, a gap is just a step of the scale.
_CELLS_PER_PRODUCT = 100_000  # A block of this size stays in the cache.
_LEAST_BLOCK = 1000  # In rows. A shorter block is mostly overhead.
_NEAR_THE_MOST = 0.9  # As a share of the most deviations that one value among so many rows can lie out.
_GAP = 1.1  # A detached group starts at so many times the next size.
_USUAL_VARIABLES = 12  # The limits here are for so many. Among more, chance gives more lone values.
_SWAYS = 8  # A residual that holds more than one part in so many of the variance can sway the fit.
_LONE = 2  # Times the fourth largest size. A value beyond that stands alone,
_LONE_IF_WIDE = 10  # but in a wide table only a gross one can be told from chance.


def extreme(n_rows: int) -> float:
    """Return the size that counts as extreme. In a short table, no value can be many deviations out."""
    return min(EXTREME, _NEAR_THE_MOST * np.sqrt(n_rows - 1))


def has_suspects(fit: Fit) -> bool:
    """Tell whether some residuals lie beyond their variable's tail, or one of them alone could sway the fit."""
    values = fit.sample.values
    n = fit.sample.n_rows
    if n < _LEAST_ROWS or len(values) == 0:
        return False
    to_residuals: Reals = fit.to_residuals()[~fit.noiseless].astype(fit.sample.precision)
    peaks = np.zeros(len(to_residuals))
    step = max(_CELLS_PER_PRODUCT // len(values), _LEAST_BLOCK)
    for start in range(0, n, step):
        residuals = to_residuals @ values[:, start : start + step].astype(fit.sample.precision)
        peaks = np.maximum(peaks, np.maximum(residuals.max(axis=1), -residuals.min(axis=1)))
    # A row that is far out in every column draws the fit through itself, and leaves no residual.
    far_out = np.maximum(values.max(axis=1), -values.min(axis=1)) > max(extreme(n), np.sqrt(n / 4))
    far_out &= ~fit.noiseless
    if not (far_out.any() or np.any(peaks > extreme(n))):
        return False
    sizes = np.abs(np.vstack([to_residuals[peaks > extreme(n)] @ values, values[far_out]]))
    fourth, *_, first = np.sort(np.partition(sizes, n - 4)[:, -4:]).T
    allowance = max(np.log(len(values) / _USUAL_VARIABLES), 0.0)
    ratio = _LONE_IF_WIDE if fit.sample.wide else _LONE + allowance / 2
    lone = (first**2 > n / _SWAYS) & (first > ratio * fourth)
    return bool(lone.any() or (detached(sizes, _GAP)[0] > _DETACHED + allowance).any())


def sentinels(values: Floats) -> Mask | None:
    """Return the cells that repeat one value far from the rest of their variable, as -999 or a filled-in 0 does."""
    found = None
    for end in (np.fmin, np.fmax):
        extremes = end.reduce(values, axis=1)
        at_end = values == extremes[:, None]
        for v in np.flatnonzero(at_end.sum(axis=1) > 1) if np.count_nonzero(at_end) > len(values) else ():
            distances = np.abs(values[v, ~at_end[v]] - extremes[v])
            if _lies_apart(distances[distances == distances], int(at_end[v].sum())):
                found = np.zeros(values.shape, bool) if found is None else found
                found[v] |= at_end[v]
    return found


def _lies_apart(distances: Floats, n_repeats: int) -> bool:
    """Tell whether a repeated value is a minority, far from many other values at these ``distances``."""
    if len(distances) <= n_repeats:
        return False
    distances = distances / distances.max()
    return bool(distances.min() > _CODE_GAP * distances.std() and len(np.unique(distances)) > _FEW_VALUES)


def suspect_rows(values: Floats, fit: Fit, known: Mask) -> Mask:
    """Return the ``known`` rows, and those with an extreme value or residual once the worst rows are left out."""
    sample = fit.sample
    n = values.shape[1]
    scaled = (values[fit.varying] - sample.mean[:, None]) / sample.std[:, None]
    residuals = fit.to_residuals() @ np.nan_to_num(scaled)
    residuals[(fit.standard_weights.T != 0) @ np.isnan(scaled) | np.isnan(scaled)] = np.nan
    both = np.vstack([scaled, residuals])[~np.append(sample.two_valued, fit.noiseless)]
    seen = (both == both).astype(float)
    both = np.nan_to_num(both, copy=False)
    squares = both * both
    suspects = known
    for _ in range(_ROUNDS):
        ordinary = (~suspects).astype(float)
        counts = np.maximum(seen @ ordinary, 1)
        mean = both @ ordinary / counts
        std = np.sqrt(np.maximum(squares @ ordinary / counts - mean * mean, 0.0))
        scale = np.divide(1.0, std, out=np.zeros(len(std)), where=std > _ROUNDING * np.abs(mean))
        sizes = (np.abs(both - mean[:, None]) * seen * scale[:, None]).max(axis=0, initial=0.0)
        limit = np.sort(sizes[~known])[int((1 - _MOST_SUSPECTS) * (np.count_nonzero(~known) - 1))]
        before = suspects
        suspects = known | (sizes > max(extreme(n), limit))
        if (suspects == before).all():
            break
    return suspects
