"""The peers' times and answers, as one line of JSON. It runs in their environment, on one thread."""

import json

import numpy as np
from fem_mode import reference_ellipse
from measuring import median_seconds
from treams.lattice import lsumcw1d

reference_ellipse()  # The first call loads libraries.
unit, beta = median_seconds(reference_ellipse, 5)
treams, sums = median_seconds(lambda: lsumcw1d(np.arange(41), 10.0, 2.1, 1.0, 0.0, 0), 31)
answers = {"beta": [beta.real, beta.imag], "sums": sums.view(float).tolist()}
print(json.dumps({"unit": unit, "treams": treams} | answers))
