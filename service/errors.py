"""Every way in which the service says no. Each class is one HTTP status and one stable code."""

from collections.abc import Mapping
from typing import Any, ClassVar


class ServiceError(Exception):
    """A refusal whose `detail` says what is wrong and what to change."""

    status: ClassVar[int] = 400
    code: ClassVar[str] = "bad_request"
    headers: Mapping[str, str] = {}

    def __init__(
        self,
        detail: str,
        *,
        field: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.field = field  # dotted path in the request, such as "params.zeros"
        self.row = row  # line of the user's file, from 1
        self.column = column

    def as_fault(self) -> dict[str, Any]:
        """The members that a problem document and a failed job share."""
        place = {"field": self.field, "row": self.row, "column": self.column}
        return {"code": self.code, "detail": self.detail, **place}


class InputError(ServiceError):
    """The data or an option cannot be used as given."""

    status = 422
    code = "invalid_input"


class LimitError(ServiceError):
    """The request is larger than a stated limit."""

    status = 413
    code = "too_large"


class UnauthorizedError(ServiceError):
    status = 401
    code = "unauthorized"
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class ForbiddenError(ServiceError):
    """The key may only read."""

    status = 403
    code = "forbidden"


class StalledError(ServiceError):
    """The body has stopped arriving."""

    status = 408
    code = "request_timeout"
    headers: Mapping[str, str] = {"Connection": "close"}


class NotFoundError(ServiceError):
    """There is no such thing, or it is another user's."""

    status = 404
    code = "not_found"


class ConflictError(ServiceError):
    """The thing is not in a state that allows this."""

    status = 409
    code = "conflict"


class ExpiredError(ServiceError):
    status = 410
    code = "expired"


class QuotaError(ServiceError):
    """The user holds their whole share of the queue or of the storage."""

    status = 429
    code = "quota_exceeded"
    headers: Mapping[str, str] = {"Retry-After": "30"}


class RateError(ServiceError):
    """The user sends requests faster than they may."""

    status = 429
    code = "rate_limited"
    headers: Mapping[str, str] = {"Retry-After": "1"}


class UnavailableError(ServiceError):
    status = 503
    code = "unavailable"
    headers: Mapping[str, str] = {"Retry-After": "2"}


class SchemaError(UnavailableError):
    """The database's tables are not those of this release."""


class NewerSchemaError(SchemaError):
    def __init__(self, *_: object) -> None:
        super().__init__("The database was written by a newer Trendsmith. Install that release.")


def overdue(seconds: float) -> dict[str, Any]:
    """The fault of a job that has reached its time limit."""
    detail = (
        f"The job was stopped at its time limit of {seconds:g} s. Fit less data or a smaller grid, "
        "or raise `time_limit` as far as the operator allows."
    )
    return {"code": "time_limit", "detail": detail, "field": "time_limit"}
