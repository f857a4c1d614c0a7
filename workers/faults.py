"""What a user is told when a fit raises."""

import logging

from service.errors import InputError, ServiceError
from service.results import Json
from solvers.errors import InvalidInputError, SolverError

OUT_OF_MEMORY = {
    "code": "out_of_memory",
    "detail": "The job ran out of memory. Fit fewer rows or columns, or use a smaller grid.",
}

log = logging.getLogger(__name__)


def fault_of(error: Exception) -> Json:
    match error:
        case ServiceError():
            return error.as_fault()
        case InvalidInputError():
            return InputError(str(error)).as_fault()
        case SolverError():
            return {"code": "no_solution", "detail": str(error)}
        case MemoryError():
            return OUT_OF_MEMORY
    log.error("fit_crashed", exc_info=error)
    detail = "This is a fault of the service, not of your request. Give the operator the job's id."
    return {"code": "internal_error", "detail": detail}
