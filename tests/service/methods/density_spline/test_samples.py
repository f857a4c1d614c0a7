"""The default classes suit the sample, and a fit that misses its sample says so."""

import numpy as np
import pytest

from tests.support.local import doubts, fit, rows_by

HEAVY = "cases/answers/heavy_tail.csv"


def median(result):
    return rows_by(result, "quantiles", "level")[0.5]["value"]


def test_a_heavy_tail_keeps_its_median_or_is_a_doubt():
    suited = fit("density_spline", HEAVY, {"sample": "stay_days"})
    equal = fit("density_spline", HEAVY, {"sample": "stay_days"}, classes=10)

    assert median(suited) == pytest.approx(4.31, rel=0.1) and not doubts(suited)
    assert "sample_misfit" in doubts(equal)


@pytest.mark.parametrize("seed", range(10))
def test_skewed_and_heavy_tailed_samples_keep_their_medians(seed):
    random = np.random.default_rng(seed)
    for sample in (random.lognormal(1.5, 1.2, 2000), 10 + random.standard_t(2, 500)):
        result = fit("density_spline", {"x": sample.tolist()}, {"sample": "x"})
        assert median(result) == pytest.approx(np.median(sample), rel=0.1)


def test_whole_numbers_get_classes_that_end_at_halves():
    sample = np.random.default_rng(0).poisson(4, 1000)

    result = fit("density_spline", {"x": sample.tolist()}, {"sample": "x"})

    assert (np.array(result.table("classes")["lower"]) % 1 == 0.5).all()
    assert result.table("histograms")["mean"] == [pytest.approx(sample.mean(), rel=0.02)]
