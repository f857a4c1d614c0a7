"""Run this to write two made-up tables in the layouts that health agencies publish."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from epiweeks import Week


def long_table() -> Iterator[str]:
    """A row for each week, region, variant and indicator; a variant not found has none."""
    random = np.random.default_rng(3)
    yield "week;region;variant;indicator;value"
    for step in range(30):
        year, week, _ = (date(2024, 9, 30) + timedelta(weeks=step)).isocalendar()
        for region, delay in (("North", 0), ("South", 3)):
            abundance = np.exp(np.cumsum([0, 0.45 * (step - delay - 8), 0.4 * (step - delay - 22)]))
            counts = random.multinomial(random.poisson(300), abundance / abundance.sum())
            for variant, count in zip(("Aster", "Birch", "Cedar"), counts, strict=True):
                if count:
                    labels = f"{year}-W{week:02};{region};{variant}"
                    yield f"{labels};detections;{count}"
                    yield f"{labels};percent;{100 * count / counts.sum():.1f}".replace(".", ",")


def year_and_week_table() -> Iterator[str]:
    """A season of CDC weeks that includes a week 53, under a note and beside a total."""
    random = np.random.default_rng(4)
    yield '"Generated data, not observations: specimens tested, and those positive by subtype."'
    yield "REGION,YEAR,WEEK,TOTAL SPECIMENS,A (H1),A (H3),B"
    for step in range(33):
        week = Week(2025, 40, "cdc") + step
        waves = np.array([300, 500, 200]) * np.exp(-np.abs(step - np.array([10, 16, 25])) / 4)
        counts = random.poisson(waves + 2)
        cells = [week.year, week.week, counts.sum() + random.poisson(900), *counts]
        yield ",".join(["National", *map(str, cells)])


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "variants_long.csv").write_text("\n".join(long_table()) + "\n")
    (folder / "influenza_weeks.csv").write_text("\n".join(year_and_week_table()) + "\n")
