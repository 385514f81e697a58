"""What a test asks of the PC: to be told of signals, and to stay awake."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

REASONS = {
    "SIGINT": "Stopped by Ctrl-C.",
    "SIGTERM": "Stopped because the process was told to end.",
    "SIGQUIT": "Stopped because the process was told to quit.",
    "SIGTSTP": "Stopped by Ctrl-Z, since a suspended process could not watch the machine.",
    "SIGHUP": "Stopped because the terminal was closed.",
    "SIGBREAK": "Stopped because the console was closed, or by Ctrl-Break.",
}


@contextmanager
def signals_stop(stop: Callable[[str], object]) -> Iterator[None]:
    """A signal only tells `stop` its reason, so no exception can land in the middle of a tick."""

    def request_stop(number: int, _: object) -> None:
        stop(REASONS[signal.Signals(number).name])

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name in filter(signal.Signals.__members__.__contains__, REASONS):
                number = signal.Signals[name]
                under_nohup = name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
                if not under_nohup:
                    restore.callback(signal.signal, number, signal.signal(number, request_stop))
        yield


@contextmanager
def kept_awake() -> Iterator[bool]:
    """False where the system does not allow it."""
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        yield bool(mode.active)
