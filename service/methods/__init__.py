"""The methods on offer. Each has a folder that holds everything about it but its mathematics."""

from functools import cache

from service.methods import (
    compositional_trend,
    density_spline,
    density_trend,
    excess,
    forward_search,
    functional_trend,
    surveillance,
    trend_filter,
    trendiness,
)
from service.methods.base import AnyMethod

METHODS: list[AnyMethod] = [
    compositional_trend.METHOD,
    density_spline.METHOD,
    density_trend.METHOD,
    excess.METHOD,
    forward_search.METHOD,
    functional_trend.METHOD,
    surveillance.METHOD,
    trend_filter.METHOD,
    trendiness.METHOD,
]


@cache
def all_methods() -> dict[str, AnyMethod]:
    return {method.name: method for method in METHODS}


def get_method(name: str) -> AnyMethod:
    return all_methods()[name]
