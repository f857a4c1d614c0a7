"""The CPU time of `trendsmith fit` on 20 rows with no server, beside that of another checkout.

python -m benchmarks.command_start PATH_OF_THE_OTHER_CHECKOUT
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

RUNS = 5
ROWS = "t,y\n" + "".join(f"{t},{abs(t - 10) + t * 7 % 5 / 5}\n" for t in range(20))


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def fit_seconds(checkout: Path, folder: str) -> float:
    env = {name: value for name, value in os.environ.items() if "TRENDSMITH_" not in name}
    env |= {"PYTHONPATH": str(checkout), "TRENDSMITH_DATA_DIR": f"{folder}/none"}
    command = [sys.executable, "-m", "trendsmith", "fit", "trend_filter", "rows.csv", "--time=t"]
    before = children_seconds()
    subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    return children_seconds() - before


def main() -> None:
    checkouts = [Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rows.csv").write_text(ROWS)
        runs = [[fit_seconds(each, folder) for each in checkouts] for _ in range(RUNS + 1)]
    ours, theirs = map(median, zip(*runs[1:], strict=True))  # the first run may compile
    print(f"This checkout {ours:.2f} s, the other {theirs:.2f} s: a ratio of {ours / theirs:.2f}.")


if __name__ == "__main__":
    main()
