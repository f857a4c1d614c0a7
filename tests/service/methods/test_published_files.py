"""Agencies' files, sent unedited, against the same data tidied with pandas."""

from datetime import date, timedelta

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support.shared import shared_file

RKI_NAMES = {
    "B.1.1.7*": "Alpha",
    "B.1.351*": "Beta",
    "AY.1*": "Delta",
    "P.1*": "Gamma",
    "B.1.1.529*": "Omicron",
}


def tidy_rivm(path):
    rows = pd.read_csv(path, sep=";", index_col="Date_of_statistics_week_start")
    parts = rows.pivot(columns="Variant_code", values="Variant_cases")
    return parts.assign(Other=rows.groupby(level=0)["Sample_size"].first() - parts.sum(axis=1))


def tidy_cdc(path):
    """The weeks follow one another from 2015's week 40, which began on Sunday 4 October."""
    parts = pd.read_csv(path, skiprows=1).loc[:, "A (2009 H1N1)":]
    return parts.set_axis([date(2015, 10, 4) + timedelta(weeks=n) for n in range(len(parts))])


def tidy_rki(path):
    counts = pd.read_excel(path, engine="calamine").iloc[:-1, 1:11:2]
    mondays = [date.fromisocalendar(2021, week, 1) for week in range(1, 50)]
    return counts.set_axis(mondays).set_axis(list(RKI_NAMES.values()), axis=1)


def tidy_ecdc(path):
    rows = pd.read_csv(path).query("indicator == 'detections'")
    parts = rows.pivot(index="yearweek", columns="variant", values="value").fillna(0)
    return parts.rename(index=lambda week: date.fromisoformat(f"{week}-1"))


FILES = {
    "rivm_COVID-19_varianten_2021-10.csv": (
        tidy_rivm,
        {
            "time": "Date_of_statistics_week_start",
            "key": "Variant_code",
            "value": "Variant_cases",
            "total": "Sample_size",
        },
    ),
    "cdc_WHO_NREVSS_Public_Health_Labs.csv": (
        tidy_cdc,
        {"time": ["YEAR", "WEEK"], "week_system": "cdc"},
    ),
    "rki_VOC_VOI_Tabelle_2021-12.xlsx": (
        tidy_rki,
        {"time": "KW", "year": 2021, "columns": ["*_Anzahl"], "rename": RKI_NAMES},
    ),
    "ecdc_erviss_variants_belgium_rows.csv": (
        tidy_ecdc,
        {
            "time": "yearweek",
            "key": "variant",
            "value": "value",
            "where": {"indicator": "detections"},
            "absent": "zero",
        },
    ),
}


def trend(result):
    return pd.DataFrame(result["tables"]["trend"]).set_index(["time", "series"]).sort_index()


@pytest.mark.parametrize("name", FILES)
def test_a_published_file_gives_the_fit_of_its_tidy_twin(api, name):
    path, (tidy, roles) = shared_file(f"data/as-published/{name}"), FILES[name]
    parts = tidy(path)
    table = {"day": [str(day) for day in parts.index], **parts.to_dict("list")}
    params = {"zeros": "sampling", "lambda": 5}

    found = api.fit("compositional_trend", {"dataset": api.upload(path)["id"], **roles}, **params)
    expected = api.fit("compositional_trend", {"table": table, "time": "day"}, **params)

    assert trend(found).index.equals(trend(expected).index)
    assert len(trend(found)) == parts.size
    for column in ("observed", "fitted"):
        assert_allclose(trend(found)[column], trend(expected)[column], atol=1e-6)
    assert found["summary"]["objective"] == pytest.approx(expected["summary"]["objective"], 1e-6)
