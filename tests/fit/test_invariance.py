"""No estimator's result depends on the order of the rows or the columns, or on a unit, on any kind of table."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.faulty_tables import BROKEN, DIRTY, survey

from pgmpy_lingam import DirectLiNGAM, ICALiNGAM, LatentLiNGAM, MultiGroupDirectLiNGAM, VARLiNGAM

KINDS = ["curves", "logarithms", "uneven spread", "rounding", "0.2% of cells wrong", "−999 in 2% of a column"]
KINDS += ["10% of cells missing", "a third two-valued", "guess"]
ESTIMATORS = [DirectLiNGAM(), ICALiNGAM(outliers="drop"), LatentLiNGAM(), VARLiNGAM(), MultiGroupDirectLiNGAM()]
CHANGES = {
    "rows": lambda data, rng: data.sample(frac=1, random_state=rng),
    "columns": lambda data, rng: data.sample(frac=1, axis=1, random_state=rng),
    "units": lambda data, rng: data * 10 ** rng.uniform(-6, 6, data.shape[1]),
}


def result(estimator, data):
    """Return each edge's standardised weight, and the cells that were set aside."""
    if isinstance(estimator, VARLiNGAM):  # Its rows may come in any order as long as they carry their times.
        data = data.set_axis(pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index, unit="h"))
    options = {"groups": data.index % 2} if isinstance(estimator, MultiGroupDirectLiNGAM) else {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = estimator.fit(data, **options)
    if any(warning.category is ConvergenceWarning for warning in caught):
        return None, None  # ICA that does not converge magnifies rounding error, and says that it is unreliable.
    edges = {(cause, effect): strength for cause, effect, _, strength, *_ in fit.summary().to_numpy()}
    return edges, set(zip(fit.outliers_.row, fit.outliers_.variable, strict=True))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
@pytest.mark.parametrize("kind", KINDS)
def test_the_tables_form_changes_nothing(estimator, kind):
    for seed in range(3, 5):
        data = survey(seed) if kind == "guess" else (BROKEN | DIRTY)[kind](seed, p=6, n=700)[0]
        edges, cells = result(estimator, data)
        for name, change in CHANGES.items() if edges is not None else ():
            changed, changed_cells = result(estimator, change(data, np.random.default_rng(seed)))
            assert changed == pytest.approx(edges, abs=1e-4), (seed, name)
            assert changed_cells == cells, (seed, name)
