"""Ctrl-C, SIGTERM and a closed terminal all end a run in the same orderly way."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from trendsmith.cli.terminal import complain

_ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def interruptible() -> Iterator[None]:
    """The first signal is a KeyboardInterrupt, and later ones cannot cut the tidying short."""
    received = signal.SIGINT.value

    def interrupt(number: int, _: object) -> None:
        nonlocal received
        received = number
        ignore_signals()
        raise KeyboardInterrupt

    before = {each: signal.getsignal(each) for each in _ENDING}
    try:
        for each in _ENDING:
            if each != signal.SIGHUP or before[each] != signal.SIG_IGN:  # as under nohup
                signal.signal(each, interrupt)
        yield
    except KeyboardInterrupt as interruption:
        complain(" ".join(["Interrupted.", *getattr(interruption, "__notes__", ())]))
        raise typer.Exit(128 + received) from None
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def ignore_signals() -> None:
    """Until the end of the enclosing `interruptible`."""
    for each in _ENDING:
        signal.signal(each, signal.SIG_IGN)
