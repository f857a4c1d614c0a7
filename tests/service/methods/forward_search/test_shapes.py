"""Clean data of an awkward shape are not accused, and true outliers among them still are."""

import numpy as np
import pytest

from tests.support.local import doubts, fit, rows_by


def search(values, **params):
    columns = dict(zip("abc", values.T.tolist(), strict=True))
    return fit("forward_search", columns, **params)


def test_skewed_rows_are_clean_in_logs_and_a_doubt_without():
    auto, plain = (
        fit("forward_search", "cases/answers/skewed.csv", **params)
        for params in ({}, {"transform": "none"})
    )

    assert (auto.summary["outliers"], auto.summary["logged"]) == ([], ["zinc", "lead", "copper"])
    assert "transform" in doubts(plain)["skewed_columns"]


@pytest.mark.parametrize("seed", range(10))
def test_log_normal_and_rounded_columns_are_not_accused(seed):
    random = np.random.default_rng(seed)
    rounded = np.c_[random.normal(size=(200, 2)), random.normal(5, 0.6, 200).round()]

    for values in (random.lognormal(0, 0.6, (200, 3)), rounded):
        result = search(values)
        assert result.summary["status"] == "clean" or doubts(result)
        assert len(result.summary["outliers"]) <= 2


@pytest.mark.parametrize("transform", ["auto", "log"])
def test_outliers_among_skewed_rows_are_found_and_told_in_the_datas_units(transform):
    values = np.random.default_rng(0).lognormal(3, 0.5, (200, 3))
    values[:5, 0] *= 100

    result = search(values, transform=transform)

    culprit = rows_by(result, "culprits", "row")[1]
    assert result.summary["outliers"] == [1, 2, 3, 4, 5]
    assert culprit["observed"] == values[0, 0]
    assert culprit["expected"] == pytest.approx(np.exp(3), rel=0.3)
    assert result.table("centre")["value"] == pytest.approx(np.exp(np.log(values[5:]).mean(axis=0)))
