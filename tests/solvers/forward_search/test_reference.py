"""Against FSDA and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.composition import clr
from solvers.forward_search import contour_cdf, forward_search, helmert_basis, ruben_cdf
from solvers.forward_search.aitchison import AitchisonEnvelopes, undo_truncation
from solvers.forward_search.envelopes import MahalanobisEnvelopes
from solvers.forward_search.quadratic_form import contour
from tests.support.forward import published
from tests.support.shared import reference

REFERENCE = reference("forward_search")
TOLERANCES = REFERENCE["tolerances"]


@pytest.mark.parametrize("case", REFERENCE["envelopes"], ids=lambda case: str(case["n"]))
def test_mahalanobis_envelopes_are_those_of_fsda(case):
    steps = np.arange(3 * case["n"] // 5, case["n"])
    values = MahalanobisEnvelopes(case["v"])(steps, case["n"], case["prob"])
    for m, expected in case["by_m"].items():
        assert_allclose(values[int(m) - steps[0]], expected, rtol=TOLERANCES["envelopes_rel"])


@pytest.mark.parametrize("name", REFERENCE["searches"])
def test_searches_are_those_of_fsda(name):
    case = REFERENCE["searches"][name]
    start = [row - 1 for row in case["initial_subset"]]

    found = forward_search(
        published(name), compositional=case["transform"] == "ilr", initial_subset=start
    )

    decision = found.decision
    assert found.steps[0] == case["d_min_first_m"]
    assert found.envelopes.steps[0] == case["monitor_from"]
    assert_allclose(found.d_min, case["d_min"], rtol=TOLERANCES["d_min_rel"])
    assert (decision.signal and decision.signal.step) == case["signal_step"]
    assert (decision.stop_size, decision.stop_step) == (case["stop_n"], case["stop_step"])
    assert decision.exceedances == case["exceedances"]
    assert list(found.outliers + 1) == case["outliers"]
    assert_allclose(found.clean.mean, case["clean_mean"], rtol=1e-9)
    assert_allclose(found.clean.covariance, case["clean_cov"], rtol=1e-9)


@pytest.mark.parametrize("name", REFERENCE["searches"])
def test_own_starts_match_fsda(name):
    case, values = REFERENCE["searches"][name], published(name).to_numpy()
    if case["transform"] == "ilr":
        assert list(forward_search(values, compositional=True).outliers + 1) == case["outliers"]
        values = clr(values) @ helmert_basis(values.shape[1])
    assert list(forward_search(values).initial_subset + 1) == case["initial_subset"]


@pytest.mark.parametrize("name", REFERENCE["aitchison_searches"])
def test_aitchison_searches(name):
    case = REFERENCE["aitchison_searches"][name]
    found = forward_search(published(name), compositional=True, metric="aitchison")
    assert list(found.initial_subset + 1) == case["initial_subset"]
    monitored = found.d_min[found.steps >= case["d_min_first_m"]]
    assert_allclose(monitored, case["d_min"], rtol=TOLERANCES["d_min_rel"])
    assert (found.decision.signal, found.decision.stop_size) == (
        case["signal_step"],
        case["stop_n"],
    )
    assert list(found.outliers + 1) == case["outliers"]


@pytest.mark.parametrize("case", REFERENCE["aitchison_envelopes"], ids=lambda case: str(case["n"]))
def test_aitchison_envelopes(case):
    m, n, observed = case["m"], case["n"], np.array(case["subset_eigenvalues"])
    nodes, spectrum = contour(len(observed)), np.empty_like(observed)
    undo_truncation(
        observed, m, m / n, 1.0, np.ones_like(observed), spectrum, nodes, nodes[:2].copy()
    )
    values = AitchisonEnvelopes(np.tile(observed, (n, 1)))(np.array([m]), n, case["prob"])

    tolerance = TOLERANCES["aitchison_envelopes_rel"]
    assert_allclose(spectrum, case["corrected_eigenvalues"], rtol=tolerance)
    assert_allclose(values[0] ** 2, case["envelope_squared_distance"], rtol=tolerance)


@pytest.mark.parametrize("case", REFERENCE["quadratic_form"])
def test_quadratic_form(case):
    expected = case["cdf"] if "cdf" in case else 1 - np.array(case["upper_tail"])
    tolerance, spectrum = TOLERANCES["quadratic_form_abs"], case["eigenvalues"]
    for x, probability in zip(case["x"], expected, strict=True):
        assert contour_cdf(spectrum, x) == pytest.approx(probability, abs=tolerance)
        if x / min(spectrum) < 25_000:
            assert ruben_cdf(spectrum, x) == pytest.approx(probability, abs=tolerance)
