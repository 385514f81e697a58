"""The low-load run of an external machine: the operator starts it, and the contact must stop it."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from drivers.protocols import Finding
from drivers.trace import Trace
from rig.bench.check.exercise import TICK_S, Cut
from rig.bench.check.findings import USUAL_FREQUENCY_HZ, Check
from rig.bench.check.low_load import SUBJECT
from rig.bench.clock import Clock
from rig.bench.equipment import Equipment
from rig.bench.file import Bench
from rig.errors import UnsafeError
from rig.plan.file import Limits, Plan
from rig.plan.loading import Block, Loading
from rig.record.entries import Prompt
from rig.trial.drives.drive import Count, Cycle, Goal, Standing
from rig.trial.drives.external.external import External
from rig.trial.halt import FINISH
from rig.trial.load.meter import Meter
from rig.trial.messages import ToInterlock
from rig.trial.requests import Confirm
from rig.trial.setup import Setup
from rig.trial.signals import Signals
from rig.trial.tick import Tick

# As shares of the load allowed. A stop anywhere in this wave leaves a load that can be seen.
PEAK, TROUGH = 0.8, 0.2
TOLERANCE_PERCENT = 2.5
OPERATOR_S = 600.0
GRACE_S = 1.0

Operator = Callable[[Prompt], bool]
"""Passes on what is asked of the operator. It is called at each tick until it returns True."""


def prove_contact(
    bench: Bench,
    plan: Plan | None,
    most_kn: float,
    *,
    clock: Clock,
    operator: Operator,
    report: Callable[[Check], None],
    cancelled: Callable[[], bool] = lambda: False,
    trace: Trace | None = None,
) -> None:
    """Ends with the machine seen unloaded, or raises UnsafeError. The first error ends the run."""
    frequency_hz = (plan and plan.conditions(1).frequency_hz) or USUAL_FREQUENCY_HZ
    block = Block(PEAK * most_kn, TROUGH * most_kn, frequency_hz, 0)
    with closing(Equipment(bench.model_copy(update={"cameras": ()}), clock, trace)) as equipment:
        if problems := equipment.connect()[0]:
            report(Check(SUBJECT, "error", " ".join(problems)))
            return
        run = _Run(bench, equipment, block, most_kn, operator, cancelled)
        try:
            for finding in _prove(run, block):
                report(Check(SUBJECT, finding.level, finding.text))
        except Cut as cut:
            run.open_contact()
            report(Check(SUBJECT, "error", str(cut)))
        finally:
            run.see_unloaded()
            report(Check(SUBJECT, "ok", "the machine is stopped and unloaded"))


def _prove(run: "_Run", block: Block) -> Iterator[Finding]:
    peak_kn, trough_kn = run.start(block)
    seen = f"{trough_kn:.3f} to {peak_kn:.3f} kN at {run.drive.block.frequency_hz:.1f} Hz"
    yield Finding("ok", f"the load signal shows the wave that was set: {seen}")
    if (watchdog_s := run.setup.watchdog_s) is None:
        return
    run.open_contact()
    if not run.stops_within(GRACE_S):
        raise Cut("the machine went on cycling with the contact open. Check the contact's wiring.")
    yield Finding("ok", "opening the contact stops the machine")
    run.until(lambda: run.drive.standing is Standing.SAFE or run.drive.prompt is not None)
    if run.drive.standing is Standing.SAFE:
        yield Finding("ok", "opening the contact unloads the specimen")
    else:
        remedy = "If the machine allows it, give the contact an action that cuts the power."
        yield Finding("warning", f"after the contact opened, {run.drive.doubt}. {remedy}")
    if run.setup.runs_on:
        return

    run.see_unloaded()
    run.preface = "Once more, to prove the watchdog. "
    run.start(block)
    run.feeding = False
    if not run.stops_within(watchdog_s + GRACE_S):
        raise Cut(f"left unfed for {watchdog_s + GRACE_S:g} s, the watchdog did not stop it")
    yield Finding("ok", "the watchdog stops the machine if this PC falls silent")


class _Run:
    """The night's own drive, with nothing recorded."""

    def __init__(
        self,
        bench: Bench,
        equipment: Equipment,
        block: Block,
        most_kn: float,
        operator: Operator,
        cancelled: Callable[[], bool],
    ) -> None:
        self._equipment, self._operator, self._cancelled = equipment, operator, cancelled
        self.setup = Setup(
            number=0,
            loading=Loading((block,)),
            limits=Limits(max_load_kn=most_kn, tolerance_percent=TOLERANCE_PERCENT),
            max_load_kn=most_kn,
            watchdog_s=equipment.watchdog_s,
            external=True,
            runs_on=bench.runs_on,
        )
        self.feeding, self.preface = True, ""
        self._goal: Goal = None
        self._passed_on: Prompt | None = None
        seen = equipment.look_round()
        signals = Signals(seen.now_s, None, Meter(finds_frequency=True))
        self._tick = Tick(self.setup, seen, signals.take(seen.batches, seen.now_s, block))
        self.drive = External.begin(self._tick, Count(), mounted=True)

    def start(self, block: Block) -> tuple[float, float]:
        """Have the operator start the wave. Gives its peak and trough."""
        signals = self._tick.signals
        if signals.zero_kn is None:
            if not abs(signals.load_kn) < block.peak_kn / 2:
                raise Cut(
                    f"the load reads {signals.load_kn:.3f} kN at rest. Unload it, or zero it."
                )
            self._tick.signals = replace(signals, zero_kn=signals.load_kn)
        self.until(lambda: self.drive.standing is Standing.SAFE)
        self.drive, self._goal = self.drive.allow(), Cycle(block, 1000)
        self.until(lambda: self.drive.steady)
        assert self._tick.signals.achieved_kn is not None
        return self._tick.signals.achieved_kn

    def open_contact(self) -> None:
        self.drive, self._goal = self.drive.halt(FINISH, self._tick), None
        self._execute()

    def stops_within(self, seconds: float) -> bool:
        """Whether no cycle comes in the second after so long, or in the time that a few take."""
        self._pass(seconds)
        cycles = self.drive.state.tally.cycles
        self._pass(max(1.0, 3 / self.drive.block.frequency_hz))
        # The fall of a load that bleeds away may end one last cycle.
        return self.drive.state.tally.cycles <= cycles + 1

    def until(self, condition: Callable[[], bool]) -> None:
        deadline_s = self._tick.now_s + OPERATOR_S
        while not condition():
            if self._cancelled():
                raise Cut("stopped on request")
            if self._tick.now_s > deadline_s:
                raise Cut(f"the load showed nothing of what was asked in {OPERATOR_S:g} s")
            self._next_tick(helped=True)

    def see_unloaded(self) -> None:
        self.feeding = True
        self.open_contact()
        deadline_s = self._tick.now_s + OPERATOR_S
        while self.drive.standing is not Standing.SAFE:
            asked, now_s = self.drive.prompt, self._tick.now_s
            given_up = self.drive.standing is Standing.UNSAFE or (asked and self._cancelled())
            if given_up or now_s > deadline_s:
                raise UnsafeError(
                    f"THE MACHINE MAY STILL BE LOADED: {self.drive.doubt}. Go and unload it."
                )
            if asked and self.drive.state.witness.unloaded_s == now_s:
                # Whoever has just unloaded it is standing at the machine.
                self.drive = self.drive.confirm(Confirm(step=asked.step, specimen=0), self._tick)
            self._next_tick(helped=True)
        # An expiry that the run caused would hide the guard from the next check.
        for order in (ToInterlock.ARM, ToInterlock.DISABLE):
            self._equipment.execute(order)
            self._pass(GRACE_S / 2)

    def _pass(self, seconds: float) -> None:
        until_s = self._tick.now_s + seconds
        while self._tick.now_s < until_s:
            self._next_tick(helped=False)

    def _next_tick(self, helped: bool) -> None:
        seen = self._equipment.observe(TICK_S)
        signals = self._tick.signals.take(seen.batches, seen.now_s, self.drive.block)
        self._tick = tick = Tick(self.setup, seen, signals)
        self.drive = self.drive.sense(tick)
        if self._goal and self.feeding:
            if max(map(abs, signals.span_kn or (0.0,))) > self.setup.max_load_kn:
                raise Cut(f"the load passed {self.setup.max_load_kn:g} kN. Check `kn_per_volt`.")
            if breach := next(self.drive.breaches(tick, allowed=True), None):
                raise Cut(breach.reason)
        self.drive = self.drive.step(self._goal, tick)
        self._execute()
        if (asked := self.drive.prompt) and asked.wave:
            asked = asked.model_copy(update={"text": self.preface + asked.text})
        if asked is None or (helped and asked != self._passed_on and self._operator(asked)):
            self._passed_on = asked

    def _execute(self) -> None:
        commands, self._tick.commands = self._tick.commands, []
        for order in commands:
            if isinstance(order, ToInterlock) and (self.feeding or order is not ToInterlock.FEED):
                self._equipment.execute(order)
