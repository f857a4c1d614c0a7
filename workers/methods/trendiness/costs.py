"""Rough CPU seconds, by which work is grouped into shards."""

from service.methods.trendiness.params import TrendinessParams
from workers.methods.trendiness.models import candidates


def fit_seconds(n: int, kernel: str) -> float:
    return 1e-3 + (3e-6 * n**2 + 2e-9 * n**3 if kernel in ("se", "rq") else 3e-5 * n)


def selection_seconds(n: int, params: TrendinessParams) -> float:
    fits = n if params.selection_refit else 2
    return fits * sum(fit_seconds(n, model.kernel) for model in candidates(params))


def realtime_seconds(n: int, kernel: str, params: TrendinessParams) -> float:
    return n * fit_seconds(min(n // 2, params.realtime_window or n), kernel)


def series_seconds(n: int, params: TrendinessParams) -> float:
    seconds = 5e-3 + selection_seconds(n, params)
    if params.realtime and params.realtime_refit:
        seconds += realtime_seconds(n, params.kernel, params)
    if params.inference == "bayes":
        seconds += 0.3 + 50 * fit_seconds(n, params.kernel)
    return seconds
