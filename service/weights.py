"""How work in the API says that it is too heavy for a thread. `service.http.work` has the rest."""

from contextvars import ContextVar

LIGHT_BYTES = 128 * 2**10

must_be_light: ContextVar[bool] = ContextVar("must_be_light", default=False)


class TooHeavy(BaseException):
    """The work starts again in a helper process, so it must have changed nothing yet."""


def weigh(size: float) -> None:
    """Call this before handling `size` bytes of a table, or doing as much work as that."""
    if size > LIGHT_BYTES and must_be_light.get():
        raise TooHeavy
