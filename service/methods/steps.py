"""How a method, written as straight-line code, says which of its work can be shared out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from service.results import Json

Item = TypeVar("Item")
Output = TypeVar("Output")

# Nobody knows how many costly maps are to come, so each is given most of the progress that is left.
STAGE_SHARE = 0.85


class Steps:
    """The handle through which a method does its costly work. This class does it on the spot.

    Workers pass one that turns a costly map into shards, each of which runs the method again up
    to that map. So the code between steps must be cheap, give the same values each time, and
    leave the outputs of steps unchanged. Outputs must suit `workers.codec`.
    """

    previous: Json | None = None
    """On a schedule, the summary of the last run that succeeded; empty in the first run."""
    joined: Any = None
    """If the method has joined the groups of `by`, what that gave for this one."""

    def map(
        self, work: Callable[[Item], Output], items: Sequence[Item], *, seconds: float
    ) -> list[Output]:
        """`[work(item) for item in items]`, on several workers if that pays.

        `seconds` is a rough guess at the CPU time of all items together. It decides how they
        are grouped into shards and never changes a value. A map inside a map runs on the spot.
        """
        return [work(item) for item in items]

    def once(self, work: Callable[[], Output]) -> Output:
        """`work()`, remembered so that the shards of a later map need not repeat it."""
        return self.map(lambda _: work(), [None], seconds=0)[0]

    def as_map(self, seconds_each: float) -> "StepsMap":
        """These steps in the form of the built-in `map`, which is what the solvers take."""
        return StepsMap(self, seconds_each)


@dataclass(frozen=True, slots=True)
class StepsMap:
    steps: Steps
    seconds_each: float

    def __call__(self, work: Callable[[Item], Output], items: Iterable[Item], /) -> list[Output]:
        listed = list(items)
        return self.steps.map(work, listed, seconds=self.seconds_each * len(listed))
