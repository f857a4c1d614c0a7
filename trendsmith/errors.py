"""What the front door raises."""


class TrendsmithError(Exception):
    """A fault whose message names the cause and the remedy, and needs no traceback."""
