"""The methods on offer: every module here that defines a `METHOD`."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from service.methods.base import Method


def get_method(name: str) -> Method[Any, Any]:
    return import_module(f"{__name__}.{name}").METHOD


@cache
def all_methods() -> dict[str, Method[Any, Any]]:
    modules = {
        found.name: import_module(f"{__name__}.{found.name}")
        for found in pkgutil.iter_modules(__path__)
    }
    return {name: module.METHOD for name, module in modules.items() if hasattr(module, "METHOD")}
