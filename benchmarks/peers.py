"""A peer's time and answer, as one line of JSON. It runs in the peers' environment, on one thread.

peers.py ngsolve|treams
"""

import json
import sys

import numpy as np
from measuring import median_seconds


def ngsolve():
    from fem_mode import reference_ellipse

    reference_ellipse()  # The first call loads libraries.
    return median_seconds(reference_ellipse, 5)


def treams():
    from treams.lattice import lsumcw1d

    return median_seconds(lambda: lsumcw1d(np.arange(41), 10.0, 2.1, 1.0, 0.0, 0), 31)


seconds, answer = {"ngsolve": ngsolve, "treams": treams}[sys.argv[1]]()
print(json.dumps([seconds, np.atleast_1d(answer).view(float).tolist()]))
