"""The suites of benchmark.py.

Importing this package holds the peers' numerical libraries to one thread. They read that limit
when they are loaded, so this must be imported before them.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
