"""What every link shares: one kind of error, and no second use of a link that has failed."""

import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from drivers.errors import DeviceError, LinkError

T = TypeVar("T")


class Tap:
    """Sees all of a driver's traffic. This one lets it pass; others record or replay it."""

    def exchange(self, request: str, perform: Callable[[], T]) -> T:
        return perform()


class Link(ABC):
    """Any failure closes the link, so a late reply can never answer a later request.

    For another wire, write `_open` and `_close`, and pass every transfer through `_exchange`.
    """

    def __init__(self, device: str, address: str, advice: str, tap: Tap) -> None:
        self._subject = f"the {device} at {address}"
        self._advice = advice
        self._tap = tap
        self._is_open = False

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    def open(self) -> None:
        self.close()
        self._is_open = True
        self._exchange("open", self._open)

    def ensure_open(self) -> None:
        """For stops, which must reach a device that is too slow to finish connecting."""
        if not self._is_open:
            self.open()

    def close(self) -> None:
        self._is_open = False
        with suppress(Exception):
            self._close()

    def pause(self, duration_s: float, deadline: float | None) -> None:
        """Wait between two polls. Raises LinkError once `time.monotonic()` passes the deadline."""

        def perform() -> None:
            if deadline is not None and time.monotonic() > deadline:
                raise TimeoutError("too few samples in time")
            time.sleep(duration_s)

        self._exchange("pause", perform)

    def refusal(self, what: str) -> DeviceError:
        """An error that names the device, to be raised by the caller."""
        return DeviceError(f"{self._subject} {what}")

    def distrust(self, what: str) -> LinkError:
        """Close the link over an answer that makes no sense, and give the error to raise."""
        self.close()
        return LinkError(f"{self._subject} {what}. Check {self._advice}.")

    def _exchange(self, request: str, perform: Callable[[], T]) -> T:
        """Whatever `perform` raises becomes a LinkError. `request` is what a trace records."""
        if not self._is_open:
            raise LinkError(f"{self._subject} is not connected")

        def guarded() -> T:
            try:
                return perform()
            except DeviceError:
                raise
            except Exception as error:
                # The libraries raise OSError, termios.error, their own types and bare Exception.
                raise self.distrust(f"did not answer ({self._cause(error)})") from error

        try:
            return self._tap.exchange(request, guarded)
        except BaseException:  # After Ctrl-C too, a reply may still be on its way.
            self.close()
            raise

    def _cause(self, error: Exception) -> str:
        text = getattr(error, "strerror", None) or str(error) or type(error).__name__
        return " ".join(text.split()).rstrip(".")


def send_promptly(connection: object) -> None:
    """Without this, TCP holds a write back for 40 ms when the one before it got no reply."""
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
