"""Speed, memory and calibration, beside peers in the same run: `python -m benchmarks.NAME`."""

import os

# Set before NumPy loads: every figure is for one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
