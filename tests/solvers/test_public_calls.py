"""Every function that a package of `solvers` exports documents all its arguments."""

import importlib
import inspect
import pkgutil
import re

import pytest

import solvers

# A section runs to the next underlined heading, or to the end of the docstring.
SECTION = re.compile(r"^Parameters\n-+\n(.*?)(?=^\w[^\n]*\n-+$|\Z)", re.MULTILINE | re.DOTALL)
ENTRY = re.compile(r"^(\w+(?:, \w+)*) : \S", re.MULTILINE)


def exported_functions():
    found = pkgutil.walk_packages(solvers.__path__, "solvers.")
    packages = [solvers, *(importlib.import_module(each.name) for each in found if each.ispkg)]
    return {
        f"{package.__name__}.{name}": member
        for package in packages
        for name in getattr(package, "__all__", ())
        # Unwrapping finds the function behind a cache or a compiled kernel.
        if inspect.isfunction(member := inspect.unwrap(getattr(package, name)))
    }


def documented_names(docstring):
    section = SECTION.search(docstring)
    entries = ENTRY.findall(section[1]) if section else []
    return [name for entry in entries for name in entry.split(", ")]


FUNCTIONS = exported_functions()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_parameters_section_lists_exactly_the_arguments(name):
    function = FUNCTIONS[name]

    documented = documented_names(inspect.getdoc(function) or "")

    assert sorted(documented) == sorted(inspect.signature(function).parameters)


def test_the_walk_reaches_the_top_and_the_nested_packages():
    assert {"solvers.fit_trend", "solvers.trendiness.bayes.summarise"} <= FUNCTIONS.keys()


def test_only_entries_of_the_parameters_section_count():
    docstring = """Summary.

    before : not in the section.

    Parameters
    ----------
    x, y : (n,) two names, and a mention of `z`.
        continued : the same entry.
    unexplained :
    lam : one name.

    Returns
    -------
    after : in another section.
    """

    assert documented_names(inspect.cleandoc(docstring)) == ["x", "y", "lam"]
