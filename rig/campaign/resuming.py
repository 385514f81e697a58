"""What a resume must find out first: is this the same machine, and is the record up to date?"""

import math
from dataclasses import dataclass
from typing import Any

from rig.errors import InputError
from rig.record import entries as e
from rig.record.campaign import Campaign, Specimen
from rig.record.losses import behind_the_bench, closed_unwatched
from rig.record.mark import is_behind, mark_path, read_mark

ROLES = ("controller", "load_cell", "interlock")
ADDRESS_KEYS = ("host", "port", "resource", "axis")
# Longer than a checkpoint can lag, and any usual watchdog then take to cut the oil.
UNRECORDED_S = 10.0


@dataclass(frozen=True)
class BenchChanges:
    events: list[e.Entry]
    closing: list[e.Entry]
    """Another machine's counter says nothing of this specimen, so its count is closed first."""


def missing_cycles(campaign: Campaign) -> list[e.Entry]:
    """Entries for the cycles that this PC has run, and this copy of the record has lost."""
    if not is_behind(campaign):
        return []
    number, cycles = read_mark(path := mark_path(campaign))
    mounted = [each for each in campaign.specimens if each.mounted]
    if number > len(mounted):
        raise InputError(
            f"{campaign.folder}: the record is behind the bench: this PC has tested specimen "
            f"{number}, which the record does not hold. Resume the newer copy, with its -wal file "
            f"if it has one. If that is lost, delete {path} to go on from this one. "
            "The machine has not been looked at, and may still be cycling."
        )
    specimen = mounted[-1]
    at_most = cycles - campaign.cycles(specimen) + _unwatched_cycles(campaign, specimen)
    return [*behind_the_bench(specimen, campaign.live, at_most)]


def bench_changes(
    campaign: Campaign, now: e.Connected, may_be_loaded: bool, vouched_by: str | None
) -> BenchChanges:
    before = campaign.connections[-1]
    was, has = _parts(before), _parts(now)
    changed = [part for part in was | has if _differs(was.get(part), has.get(part))]
    events: list[e.Entry] = [
        e.Event(
            level="warning",
            cause="bench_changed",
            text=f"The bench's {part} was {_told(was.get(part))}, and is {_told(has.get(part))}.",
        )
        for part in changed
    ]
    # A machine that its own software drives is known only by what watches it.
    machine = "load cell" if now.bench["controller"]["driver"] == "external" else "controller"
    if not ({"controller", machine} & {*changed}) or _same_serial(
        was.get(machine), has.get(machine)
    ):
        return BenchChanges(events, [])
    if may_be_loaded and not (vouched_by and vouched_by.strip()):
        raise InputError(
            f"the campaign was left under load on {_told(was.get(machine))}, and this bench has "
            f"{_told(has.get(machine))}. Resume with the first bench's file, or go and see that "
            "the first machine is safe, and say so with --vouched-by NAME."
        )
    if may_be_loaded:
        text = (
            f"{vouched_by} vouched that the first machine was safe. The rig did not read it back."
        )
        events.append(e.Event(level="interruption", cause="bench_changed", text=text))
    specimen = campaign.specimens[-1] if campaign.specimens else None
    if specimen is None or not specimen.mounted or specimen.completed:
        return BenchChanges(events, [])
    at_most = _unwatched_cycles(campaign, specimen) if specimen.open_segment else 0
    return BenchChanges(events, [closed_unwatched(specimen, campaign.live, at_most)])


def _unwatched_cycles(campaign: Campaign, specimen: Specimen) -> int:
    """The most that the last bench can have run after the last reading."""
    if campaign.bench.get("interlock"):
        frequency_hz = max(block.frequency_hz for block in campaign.loading(specimen).blocks)
        return math.ceil(UNRECORDED_S * frequency_hz)
    return min(campaign.plan.limits.segment_cycles, specimen.run_to_cycles)


@dataclass(frozen=True)
class _Part:
    address: str
    identity: str | None = None
    """None for a device that did not answer."""


def _parts(connected: e.Connected) -> dict[str, _Part]:
    parts = {
        role.replace("_", " "): _Part(_address(settings), connected.devices.get(role))
        for role in ROLES
        if (settings := connected.bench.get(role))
    }
    for camera in connected.bench.get("cameras", ()):
        parts[f'camera "{camera["name"]}"'] = _Part(f"{camera['source']} on the {camera['face']}")
    return parts


def _address(settings: dict[str, Any]) -> str:
    given = ":".join(str(settings[key]) for key in ADDRESS_KEYS if settings.get(key) is not None)
    return f"{settings['driver']} {given}".strip().replace("localhost", "127.0.0.1")


def _differs(was: _Part | None, has: _Part | None) -> bool:
    if was is None or has is None:
        return was is not has
    known = was.identity and has.identity
    return was.address != has.address or bool(known and was.identity != has.identity)


def _same_serial(was: _Part | None, has: _Part | None) -> bool:
    """A device that gives its serial number is itself at any address."""
    return bool(was and has and was.identity == has.identity and "serial" in (was.identity or ""))


def _told(part: _Part | None) -> str:
    if part is None:
        return "none"
    return f"{part.identity} ({part.address})" if part.identity else part.address
