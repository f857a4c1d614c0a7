"""How a solver shares out its independent pieces of work: through a `map` that it is given."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")


class Map(Protocol):
    """The built-in `map`, or a thread pool's: kernels release the GIL. It changes no digit."""

    def __call__(
        self, work: Callable[[Item], Output], items: Iterable[Item], /
    ) -> Iterable[Output]: ...


def once(work: Callable[[], Output], map: Map) -> Output:
    """`work()` as a piece of its own, so that a `map` which remembers outputs need not redo it."""
    [output] = map(lambda _: work(), [None])
    return output
