"""What the service needs to know about a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import ConfigDict

from service.methods.steps import Steps
from service.results import Result, Summary
from service.schemas import Options
from service.tables import DataSpec, Table
from service.tables.spec import Takes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from service.methods.reports import Heading


class Params(Options):
    """A method's options. Forms and `--help` are generated from them, so describe every field.

    A method that draws random numbers has an integer field `seed` with a fixed default.
    """

    model_config = ConfigDict(
        defer_build=True,  # a run in one process needs the schemas of one method
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )


@dataclass(frozen=True, slots=True)
class Cost:
    """What one fit takes, within a factor of three. `benchmarks/job_costs.py` checks that."""

    seconds: float  # of one core
    working: float  # bytes that are free again when the fit is done
    tables: float  # bytes to build and keep its result, which add up over the groups of `by`

    @property
    def memory(self) -> float:
        return self.working + self.tables

    def __add__(self, later: "Cost") -> "Cost":
        working = max(self.working, later.working)
        return Cost(self.seconds + later.seconds, working, self.tables + later.tables)

    def __mul__(self, times: float) -> "Cost":
        return Cost(times * self.seconds, self.working, times * self.tables)


ParamsT = TypeVar("ParamsT", bound=Params)
InputsT = TypeVar("InputsT")
SummaryT = TypeVar("SummaryT", bound=Summary)

Run = Callable[[InputsT, ParamsT, Steps], Result[SummaryT]]
Join = Callable[[Mapping[str, InputsT], ParamsT], Mapping[str, Any]]
Draw = Callable[[Result[SummaryT], ParamsT], "Figure"]
Report = Callable[[Result[SummaryT], ParamsT, "Heading"], str]


@dataclass(frozen=True, slots=True)
class Lines:
    """The columns of a result table behind the chart on the page, and the lines on the board."""

    table: str = "trend"
    x: str = "time"
    series: str | None = "series"
    points: str | None = "observed"
    line: str | None = "fitted"
    band: tuple[str, str] = ("lower", "upper")
    are_shares: bool = False


@dataclass(frozen=True, kw_only=True)
class Method(Generic[ParamsT, InputsT, SummaryT]):
    """The `METHOD` of a folder in `service.methods`.

    The folder's `run`, `plot` and `report` load on first use, since they bring numba, matplotlib
    and Jinja. Each marks its entry point with a decorator below, so that mypy holds it to this
    method's types.
    """

    name: str
    """That of its folder."""
    title: str
    """A few words for a menu."""
    description: str
    """The question that it answers, in a sentence or two."""
    params: type[ParamsT]
    summary: type[SummaryT]
    prepare: Callable[[Table, DataSpec, ParamsT], InputsT]
    """Turn one group's rows into arrays, or raise `InputError`.

    It runs in the API, where its errors become a 422, and again in each worker.
    """
    cost: Callable[[InputsT, ParamsT], Cost]
    example: Callable[[], dict[str, Any]]
    """The `data` and `params` of a quick job on a small generated inline table."""
    takes: Takes = "series"
    """What it sees in a table. Only `histograms` have `data.lower`, `data.count` and the like."""
    kernels: tuple[str, ...] = ()
    """The packages of `solvers` that a usual job needs. A first run compiles them side by side,
    and so ends soonest if the slowest is named first.
    """
    lines: tuple[Lines, ...] = (Lines(),)
    """Those that a result has are drawn together."""
    has_diagnostics: bool = False
    """Whether it is a trend filter, whose choice of λ has a figure of its own."""
    settled: Callable[[InputsT], Params | None] = lambda _: None
    """The options as the data settled them, for the provenance of a job without `by`."""
    joins_groups: Callable[[ParamsT], bool] = lambda _: False
    """Whether, with `by`, the `join` beside its `run` sees all the groups first."""

    @property
    def run(self) -> Run[InputsT, ParamsT, SummaryT]:
        """From the prepared arrays, through the solvers, to a result. Only workers use it."""
        return import_module(self._module("run")).run

    @property
    def join(self) -> Join[InputsT, ParamsT]:
        """From all groups' inputs to what each one's `run` then finds in `steps.joined`."""
        return import_module(self._module("run")).join

    @property
    def draw(self) -> Draw[SummaryT, ParamsT]:
        """From a stored result to its figure."""
        return import_module(self._module("plot")).draw

    @property
    def report(self) -> Report[SummaryT, ParamsT]:
        """From a stored result to an HTML page. A method without one of its own has a plain one."""
        if find_spec(self._module("report")):
            return import_module(self._module("report")).report
        return partial(import_module(f"{__package__}.reports").plain_report, self)

    def runs(self, run: Run[InputsT, ParamsT, SummaryT]) -> Run[InputsT, ParamsT, SummaryT]:
        return run

    def joins(self, join: Join[InputsT, ParamsT]) -> Join[InputsT, ParamsT]:
        return join

    def draws(self, draw: Draw[SummaryT, ParamsT]) -> Draw[SummaryT, ParamsT]:
        return draw

    def reports(self, report: Report[SummaryT, ParamsT]) -> Report[SummaryT, ParamsT]:
        return report

    def _module(self, part: str) -> str:
        return f"{__package__}.{self.name}.{part}"


AnyMethod = Method[Any, Any, Any]
