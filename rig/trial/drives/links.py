"""The limits that every drive checks: its interlock, its links and the record."""

import math
from collections.abc import Iterator

from rig.trial.halt import Halt, Response, fault, retry
from rig.trial.messages import ToInterlock
from rig.trial.tick import Tick

STALE_INTERLOCK_S = 0.8
UNWATCHED_GUARD_S = 2.0
STALE_RECORD_S = 5.0
CHECKPOINT_S = 0.5
FEEDS_PER_WATCHDOG = 8


def interlock_breaches(tick: Tick, armed: bool, enabled: bool) -> Iterator[Halt]:
    """These hold through a retry too: what tripped needs a fresh confirmation.

    `armed` is whether the watchdog has run since that confirmation, so that an expiry is news.
    """
    seen, setup = tick.seen, tick.setup
    if armed and not setup.runs_on and seen.stalled_s > (setup.watchdog_s or math.inf):
        yield fault("pc_stalled", f"This PC stood still for {seen.stalled_s:.1f} s.")
    if seen.interlock is None or (status := seen.interlock.value) is None:
        return
    if seen.interlock.error and tick.now_s - seen.interlock.taken_s > UNWATCHED_GUARD_S:
        yield fault("interlock_silent", f"The guard could not be watched: {seen.interlock.error}")
    elif status.watchdog == "expired":
        if armed:
            did = "opened the contact" if setup.external else "cut the oil"
            yield fault("watchdog_expired", f"The watchdog expired and {did}.")
    elif status.emergency_stop:
        yield fault("emergency_stop", "The emergency stop is pressed.")
    elif not status.guard_closed:
        yield fault("guard_open", "The guard is open.")
    elif enabled and not (status.enabled and status.watchdog == "running"):
        yield fault("interlock_off", "The interlock switched off by itself. Check its power.")


def link_breaches(tick: Tick) -> Iterator[Halt]:
    seen = tick.seen
    if report := seen.interlock:
        if report.failure:
            yield (fault if report.refused else retry)("interlock_silent", report.failure)
        elif tick.now_s - report.taken_s > STALE_INTERLOCK_S:
            late = "The interlock has gone silent: its link is down, or this PC is too busy."
            yield retry("interlock_silent", report.error or late)
    if seen.record_lag_s > STALE_RECORD_S:
        yield Halt(Response.RETRY, "disk", "The disk is not keeping up with the record.")


def silent_load(tick: Tick) -> Halt:
    return retry("load_cell_silent", tick.seen.load_error or "The load cell has gone silent.")


def feed(tick: Tick, fed_s: float) -> float:
    """Feed the watchdog if that is due, and give the time of its last feed.

    Only a running loop that can see the load keeps the oil on.
    """
    watchdog_s = tick.setup.watchdog_s
    blind = tick.setup.reads_load and not tick.signals.fresh
    if watchdog_s is None or blind or tick.now_s - fed_s < watchdog_s / FEEDS_PER_WATCHDOG:
        return fed_s
    tick.send(ToInterlock.FEED)
    return tick.now_s


def machine_runs(tick: Tick) -> bool | None:
    """What the machine's own run/stop output says. None where it is not wired, or not read."""
    report = tick.seen.interlock
    return report.value.machine_running if report and report.value and not report.error else None


def enable_is_off(tick: Tick) -> bool:
    status = tick.seen.interlock.settled if tick.seen.interlock else None
    return status is not None and not status.enabled
