"""What the front door raises. Each class is one exit code of the command line."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self


class TrendsmithError(Exception):
    """A fault whose message names the cause and the remedy, and needs no traceback."""

    exit_code: ClassVar[int] = 1


class UsageError(TrendsmithError, ValueError):
    """A mistake that shows before the server is asked, such as a file that is not there."""

    exit_code = 2


class ApiError(TrendsmithError):
    """The server's own account of a fault."""

    def __init__(
        self,
        message: str,
        *,
        code: str = "unknown",
        status: int | None = None,
        field: str | None = None,
        row: int | None = None,
        column: str | None = None,
        job_id: str | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code  # stable, such as "invalid_input"
        self.status = status  # of the HTTP answer
        self.field = field  # dotted path in the request, such as "params.zeros"
        self.row = row  # line of the file, from 1
        self.column = column
        self.job_id = job_id  # of a job that did not succeed

    @classmethod
    def of(cls, fault: Mapping[str, Any], **more: Any) -> Self:
        place = {name: fault[name] for name in ("field", "row", "column") if name in fault}
        return cls(fault["detail"], code=fault["code"], **place, **more)


class RefusedError(ApiError):
    """The data or an option cannot be used as given, or not in the present state."""

    exit_code = 3


class QuestionError(RefusedError):
    """No method was named, and the table can be read in several ways, or in none."""

    choices: Sequence[Mapping[str, Any]] = ()  # each with its answer, method, data and params


class JobError(ApiError):
    """A job was accepted, and then failed or was cancelled."""

    exit_code = 4


class NotFoundError(ApiError):
    """There is no such thing, or it has expired, or it is another user's."""

    exit_code = 5


class AuthenticationError(ApiError):
    """The key is missing, unknown, revoked or expired, or may only read."""

    exit_code = 6


class UnavailableError(ApiError):
    """No server answers, or it has no room for the request. Later it may."""

    exit_code = 7


class WaitTimeoutError(TrendsmithError, TimeoutError):
    """The caller's patience ran out. The job goes on."""

    def __init__(self, message: str, *, job_id: str | None = None) -> None:
        super().__init__(message)
        self.job_id = job_id


def for_status(status: int) -> type[ApiError]:
    """The class of error that an HTTP status stands for."""
    match status:
        case 401 | 403:
            return AuthenticationError
        case 404 | 410:
            return NotFoundError
        case 429 | 502 | 503 | 504:
            return UnavailableError
    return RefusedError if 400 <= status < 500 else ApiError
