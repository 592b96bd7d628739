"""One variable's mechanism: it predicts the mean, recovers a row's noise, and draws. Here, rows are variables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from pgmpy_lingam._mechanisms.means import Kind, Mean
from pgmpy_lingam._runtime.types import Floats, Indices

_UNEVEN = 3.5  # In standard errors. A noise whose scale goes with the mean by more is heteroscedastic.
_ROWS_PER_SPREAD = 40  # A size is measured over at least so many rows with similar means,
_MOST_SPREADS = 20  # and in at most so many places.
_LEAST_SPREAD = 0.02  # As a share of the average. Where the noise all but vanishes, dividing by it would blow up.
_PILE = 0.05  # An end of a column at which this share of the rows lie is a floor or a ceiling.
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
        has_floor, has_ceiling = (np.count_nonzero(seen == end) > max(_PILE * len(seen), 2) for end in (low, high))
        floor = low if has_floor else floor if low >= 0 else -np.inf
        return cls(floor, high if has_ceiling else np.inf, False, is_whole)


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
    """A location-scale model: a mean, and a noise whose scale may depend on it. ``means`` are out-of-fold."""

    def __init__(
        self, parents: Indices, predictor: Predictor | None, domain: Domain, seen: Floats, means: Floats
    ) -> None:
        self.parents = parents
        self.domain = domain
        self._predictor = predictor
        self._average = float(seen.mean())
        means = means.clip(domain.low, domain.high)
        self._spreads = spreads(means, np.abs(seen - means)) if predictor else (np.zeros(1), np.ones(1))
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
        """Return the values whose noises lie at these quantiles of their distribution."""
        noises = self._noises[(shares * len(self._noises)).astype(np.intp)]
        return (means + self._spread(means) * noises).clip(self.domain.low, self.domain.high)

    def draw_evenly(self, means: Floats, shares: Floats) -> Floats:
        """Like ``draw``, but with noises that sum to zero, so that straight lines pass a mean on exactly."""
        drawn = self.draw(means, shares)
        return (drawn - (drawn - means).mean()).clip(self.domain.low, self.domain.high)

    def moved(self, seen: Floats, before: Floats, after: Floats) -> Floats:
        """Return the values that keep their noises, when their means go from ``before`` to ``after``."""
        noises = (seen - before) / self._spread(before)
        moved = after + self._spread(after) * noises
        return moved.clip(np.minimum(self.domain.low, seen), np.maximum(self.domain.high, seen))

    @property
    def is_line(self) -> bool:
        return self._predictor is None or self._predictor.regression.kind == Kind()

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
        now = self._chance(after).clip(1e-12, 1 - 1e-12)
        chances = np.where(seen == high, now / was, (now - was) / (1 - was)).clip(0, 1)
        return np.where(np.isnan(seen), np.nan, low + (high - low) * chances)

    def _chance(self, means: Floats) -> Floats:
        return (means - self.domain.low) / (self.domain.high - self.domain.low)


class Level(YesOrNo):
    """One level of a category, in a continuation-ratio model: its chance among the rows of no ``earlier`` level."""

    earlier: Indices

    def mean(self, values: Floats) -> Floats:
        return super().mean(values) * (1 - values[self.earlier].sum(axis=0))


def spreads(means: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return some means, rising, and the relative scale of the noise at each."""
    n_bins = min(len(means) // _ROWS_PER_SPREAD, _MOST_SPREADS)
    ranks = rankdata([means, sizes], axis=1) - (len(means) + 1) / 2
    products = ranks[0] * ranks[1]
    if n_bins < 2 or abs(products.sum()) <= _UNEVEN * np.linalg.norm(products):
        return np.zeros(1), np.ones(1)
    bins = np.array_split(means.argsort(kind="stable"), n_bins)
    centres, scales = np.array([(np.median(means[rows]), sizes[rows].mean()) for rows in bins]).T
    return centres, np.maximum(scales / sizes.mean(), _LEAST_SPREAD)
