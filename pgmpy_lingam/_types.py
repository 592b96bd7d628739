"""Array type aliases."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Reals = NDArray[np.floating]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
