"""The suites of benchmark.py. Importing this holds the peers' libraries to one thread, so it comes before them."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
