"""The link to a controller or an interlock: commands in order, then a fresh status."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Generic

from drivers.errors import DeviceError, LinkError
from drivers.protocols import Now, Unhurried
from rig.bench.links.connection import Connection, Driver
from rig.bench.links.worker import Worker
from rig.trial.messages import Reading, Report

MAX_NEWS = 200


class DeviceLink(Worker, Generic[Driver, Reading]):
    def __init__(
        self,
        name: str,
        driver: Driver,
        status: Callable[[Driver], Reading],
        now: Now,
        period_s: float | None,
    ) -> None:
        super().__init__(name, period_s)
        self.connection = Connection(driver)
        self.report: Report[Reading] = Report()
        self._status, self._now = status, now
        self._commands: deque[tuple[Callable[[Driver], None], bool]] = deque()
        self._chore: Callable[[Driver], None] | None = None
        self._status_wanted = False

    def send(self, command: Callable[[Driver], None], *, stop: bool = False) -> None:
        """A stop replaces whatever is still waiting to be sent."""
        with self._changed:
            if stop:
                self._commands.clear()
                if isinstance(self.connection.driver, Unhurried):
                    self.connection.driver.make_way()
            self._commands.append((command, stop))
            self.report = replace(self.report, busy=True, failure=None, refused=False)
        self.wake()

    def do_once(self, chore: Callable[[Driver], None]) -> None:
        """For what is soon repeated anyway: it never queues up, and its failure is not kept."""
        self._chore = chore
        self.wake()

    def observe(self) -> Report[Reading]:
        """The report, whose news is then given to no later tick."""
        with self._changed:
            report, self.report = self.report, replace(self.report, news=())
        return report

    def refresh(self) -> None:
        self._status_wanted = True
        self.wake()

    def _work(self) -> None:
        while next_command := self._take():
            self._carry_out(*next_command)
        chore, self._chore = self._chore, None
        if chore:
            with suppress(DeviceError):
                self.connection.call(chore)
        if self._status_wanted or self._period_s is not None:
            self._status_wanted = False
            self._read_status()

    def _take(self) -> tuple[Callable[[Driver], None], bool] | None:
        with self._changed:
            return self._commands.popleft() if self._commands else None

    def _carry_out(self, command: Callable[[Driver], None], stop: bool) -> None:
        try:
            (self.connection.insist if stop else self.connection.call)(command)
        except DeviceError as error:
            with self._changed:
                # It may or may not have been carried out, so nothing but a stop may follow it.
                self._commands = deque(each for each in self._commands if each[1])
                if not self._commands:
                    refused = not isinstance(error, LinkError)
                    self.report = replace(self.report, failure=str(error), refused=refused)

    def _read_status(self) -> None:
        if self._commands:
            return
        value, problem = None, None
        try:
            value = self.connection.call(self._status)
        except DeviceError as error:
            problem = str(error)
        with self._changed:
            self.report = replace(self.report, busy=bool(self._commands), error=problem)
            if value is not None:
                news = (*self.report.news[-MAX_NEWS:], value)
                self.report = replace(self.report, value=value, taken_s=self._now(), news=news)

    def _release(self) -> None:
        self.connection.close()
