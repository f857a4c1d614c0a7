"""What a solver raises. Every message names the cause and the remedy."""


class SolverError(Exception):
    """A solver could not give a trustworthy answer."""


class InvalidInputError(SolverError, ValueError):
    """The data or an option cannot be used as given."""


class ConvergenceError(SolverError, RuntimeError):
    """An iteration ended without an answer worth returning."""
