"""Keeps the messages to a device below the rate that it can bear."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Pace:
    """A few messages may go at once. Beyond those, they go at a steady rate."""

    def __init__(self, rate_hz: float, at_once: int) -> None:
        self._gap_s = 1 / rate_hz
        self._slack_s = at_once / rate_hz
        self._due_s = 0.0
        """When the next message would go, had they all been evenly spaced."""
        self._hurrying = False

    def wait(self) -> None:
        """Returns when the next message may be sent."""
        free_s = self._due_s - self._slack_s * (3 if self._hurrying else 1)
        if (wait_s := free_s - time.monotonic()) > 0:
            time.sleep(wait_s)
        self._due_s = max(self._due_s, time.monotonic()) + self._gap_s

    @contextmanager
    def hurry(self) -> Iterator[None]:
        """For a stop, which goes at once. Only a long run of repeated stops is slowed."""
        self._hurrying = True
        try:
            yield
        finally:
            self._hurrying = False
