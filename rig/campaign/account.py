"""The one account of a campaign: what happened, whether the machine is safe, what to do, by when.

The terminal, the dashboard, the alerts and `rig status --json` all tell it. It says only what holds
now, so it never quotes an earlier alarm, and calls the machine safe only as it was read back.
"""

import shlex
import subprocess
import sys
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from rig.campaign.advice import left_to_itself, read_back, remedy
from rig.campaign.times import duration
from rig.prose import sentence
from rig.record.campaign import Campaign, Specimen
from rig.record.causes import Cause
from rig.record.entries import Event, Live, Prompt
from rig.record.notices import GO_AND_UNLOAD, RESTARTS
from rig.record.phases import in_words

STALE_S = 5.0
# With no specimen on test, checking a bench may keep its owner quiet for this long.
CHECKING_S = 60.0
# What may leave a specimen undecided, with the machine none the worse.
HARMS = ("overload", "stroke_limit", "stiffness_limit")

_UNCONFIRMED = "THE SAFE STATE IS NOT CONFIRMED"

Situation = Literal[
    "connecting",
    "running",
    "holding",
    "securing",
    "waiting",
    "paused",
    "silent",
    "interrupted",
    "faulted",
    "stopped",
    "finished",
    "imported",
]


@dataclass(frozen=True)
class Account:
    situation: Situation
    happened: str
    machine: str = ""
    safe: bool = False
    """The safe state has been read back, and nothing has been commanded since."""
    restarts: bool = False
    """The machine may load the specimen again without asking anyone."""
    cause: Cause | None = None
    to_do: str = ""
    command: str | None = None
    """It follows `to_do`, and works from any folder."""
    due_s: float | None = None
    """How soon a person is needed: 0 is now, and None is whenever it suits them."""
    problems: tuple[str, ...] = ()
    """What else is wrong now."""

    @property
    def instruction(self) -> str:
        return f"{self.to_do} {self.command}" if self.command else self.to_do

    def lines(self) -> list[str]:
        return list(filter(None, (self.happened, *self.problems, self.machine, self.instruction)))


def account(campaign: Campaign, folder: Path, now: datetime) -> Account:
    """`folder` is the campaign's, as commands should name it."""
    if campaign.imported:
        return _imported(campaign, folder)
    if campaign.connecting:
        return _connecting(campaign)
    if campaign.owner_died:
        return _interrupted(campaign, folder)
    if campaign.behind:
        return _behind(campaign, folder)
    if not campaign.activity.owned:
        return _ended(campaign, folder)
    live, connected = campaign.live, campaign.connections[-1].time if campaign.connections else None
    if live is None or (connected and live.time < connected):
        if (age_s := abs((now - (connected or now)).total_seconds())) > CHECKING_S:
            return _silent(campaign, folder, age_s)
        return Account("connecting", "The rig is starting.", "The machine has yet to be read back.")
    checking = live.specimen is None and campaign.state == "running"
    if (age_s := abs((now - live.time).total_seconds())) > (CHECKING_S if checking else STALE_S):
        return _silent(campaign, folder, age_s)
    told = _live(campaign, live, folder)
    said = " ".join(told.lines()).casefold()
    others = [sentence(x) for x in live.problems if x.rstrip(".").casefold() not in said]
    return replace(told, problems=tuple(others))


def present_account(campaign: Campaign) -> Account:
    return account(campaign, (campaign.folder or Path("DIR")).absolute(), datetime.now(UTC))


def command(verb: str, folder: Path, *more: str) -> str:
    """Quoted for this computer's shell."""
    words = ["rig", verb, str(folder), *more]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def resume_command(campaign: Campaign, folder: Path) -> str:
    watched = campaign.bench.get("interlock") or campaign.bench.get("unattended_without_watchdog")
    return command("resume", folder, *([] if watched or campaign.external else ["--attended"]))


def _imported(campaign: Campaign, folder: Path) -> Account:
    told = Account("imported", "Another machine ran these tests.")
    return _with_review(told, campaign, folder)


def _connecting(campaign: Campaign) -> Account:
    """Connecting moves nothing, so the machine is as the last process left it."""
    safe = campaign.activity.safe and not (campaign.activity.owned or campaign.behind)
    machine = read_back(campaign, safe)
    return Account("connecting", "The rig is connecting to the bench.", machine, safe)


def _interrupted(campaign: Campaign, folder: Path) -> Account:
    then = "learns its state" if campaign.external else "makes it safe"
    return Account(
        "interrupted",
        "Its process died: it was killed, or the power failed.",
        left_to_itself(campaign),
        cause="process_died",
        to_do=f"Go and look at the machine. Then run this, which {then} before it asks to go on:",
        command=resume_command(campaign, folder),
        due_s=0,
    )


def _behind(campaign: Campaign, folder: Path) -> Account:
    return Account(
        "stopped",
        "This is an older copy of the record: this PC has run the campaign further since.",
        "This copy knows nothing of the machine now.",
        cause="record_behind",
        to_do="Use the newer copy. If that is lost, look at the machine, and then run:",
        command=resume_command(campaign, folder),
    )


def _silent(campaign: Campaign, folder: Path, age_s: float) -> Account:
    return Account(
        "silent",
        f"Its process has written nothing for {duration(age_s)}. It was {campaign.state} then.",
        "Nothing is known of the machine now.",
        to_do="Go and look at the machine and this PC. To end the test, run:",
        command=command("stop", folder),
        due_s=0,
    )


def _ended(campaign: Campaign, folder: Path) -> Account:
    left, resume = campaign.activity, resume_command(campaign, folder)
    happened = _in_brief(left.reason)
    told = Account("stopped", happened, read_back(campaign, left.safe), left.safe, cause=left.cause)
    if left.activity == "faulted" or not left.safe:
        first = "" if left.safe else f"{GO_AND_UNLOAD} If it moves, press the emergency stop. "
        to_do = f"{first}{remedy(left.cause)} Then run:"
        return replace(told, situation="faulted", to_do=to_do, command=resume, due_s=0)
    if left.activity == "finished":
        return replace(told, situation="finished", to_do="The report is ready to read.")
    if left.activity == "waiting" and (waiting := _undecided(campaign)):
        stops = [x for x in campaign.events if x.specimen == waiting.number and x.cause in HARMS]
        cause = stops[-1].cause if stops else told.cause
        told = replace(told, situation="waiting", happened=_why_undecided(waiting), cause=cause)
        return _with_review(told, campaign, folder)
    return replace(told, to_do="To go on, run:", command=resume)


def _in_brief(reason: str) -> str:
    """Without what the account says anyway. A silent link is both a fault and its own doubt."""
    fault, alarm, doubt = reason.replace(GO_AND_UNLOAD, "").partition(_UNCONFIRMED)
    brief = (fault + alarm + doubt if fault not in doubt else alarm + doubt).strip()
    return brief[:1].upper() + brief[1:]


def _live(campaign: Campaign, live: Live, folder: Path) -> Account:
    if live.prompt:
        return _prompted(campaign, live, live.prompt, folder)
    if live.gives_up_in_s is not None and live.gives_up_in_s >= 0:
        return _holding(campaign, live, folder, live.gives_up_in_s)
    if live.cause:
        told = Account("securing", sentence(live.reason), read_back(campaign, live.safe), live.safe)
        return replace(told, cause=live.cause, to_do="Wait, and stay clear of the machine.")
    if live.phase == "standing_still":
        return _standing_still(campaign, folder)
    happened = campaign.activity.reason or f"The rig is {in_words(live.phase)}."
    told = Account("running", happened)
    if live.specimen is None or live.specimen > len(campaign.specimens):
        return told
    if _undecided(campaign):
        return _with_review(told, campaign, folder)
    return _until_its_end(told, campaign, live, campaign.specimens[live.specimen - 1])


def _prompted(campaign: Campaign, live: Live, prompt: Prompt, folder: Path) -> Account:
    told = Account(
        "paused" if campaign.state == "paused" else "waiting",
        sentence(live.reason) or "The rig is waiting for a person at the bench.",
        read_back(campaign, live.safe),
        live.safe,
        cause=live.cause,
        to_do=f"{prompt.text.removeprefix('Paused. ')} Then run:",
        command=command("confirm", folder),
        due_s=0,
    )
    if prompt.step == "start_machine":
        told = replace(told, machine="The machine may be started: stay clear of the grips.")
        # Where the load is read, the rig sees the start for itself.
        sensed = campaign.bench.get("load_cell")
        return replace(told, to_do=prompt.text, command=None) if sensed else told
    if prompt.step == "resume" and not live.cause and (why := _why_asked_again(campaign)):
        return replace(told, happened=why.text, cause=why.cause)
    if prompt.step == "review" and (waiting := _undecided(campaign)):
        return _with_review(replace(told, happened=_why_undecided(waiting)), campaign, folder)
    return told


def _why_asked_again(campaign: Campaign) -> Event | None:
    """What an external machine's operator must put right. By now it is only in the events."""
    last = next((x for x in reversed(campaign.events) if x.level != "warning"), None)
    if last is None or last.cause not in ("wrong_load", "machine_stopped"):
        return None
    connected = campaign.connections[-1].time
    return last if last.time and connected and last.time >= connected else None


def _standing_still(campaign: Campaign, folder: Path) -> Account:
    """An external machine that was paused at its own console."""
    return Account(
        "holding",
        "The machine has stopped cycling.",
        "The machine may still be loaded, and may be started again: stay clear of the grips.",
        cause="machine_stopped",
        to_do=f"Start it again within {duration(campaign.plan.limits.retry_for_s)} of its stop, "
        "and the count goes on. Before you work on the machine, run:",
        command=command("pause", folder),
        due_s=0,
    )


def _holding(campaign: Campaign, live: Live, folder: Path, left_s: float) -> Account:
    restarts, trying = RESTARTS in live.problems, live.cause is None and not live.safe
    machine = "The machine is being loaded again." if trying else read_back(campaign, live.safe)
    in_doubt = not (live.safe or trying)
    gives_up = (live.time + timedelta(seconds=left_s)).astimezone()
    return Account(
        "holding",
        sentence(live.reason) or "The rig is trying again after a fault.",
        f"{machine} {RESTARTS}" if restarts else machine,
        live.safe,
        restarts,
        live.cause,
        to_do="Go and look at the machine. "
        * in_doubt
        + f"Unless the fault passes, the rig gives up in {duration(left_s)}, at "
        f"{gives_up:%H:%M:%S}. Before you work on the machine, run:",
        command=command("pause", folder),
        due_s=0 if in_doubt else left_s,
    )


def _until_its_end(told: Account, campaign: Campaign, live: Live, specimen: Specimen) -> Account:
    end_cycle, why = specimen.run_to_cycles, "unless the specimen fails sooner"
    if live.forecast_cycle is not None and live.forecast_cycle < end_cycle:
        end_cycle = live.forecast_cycle
        why = f"by the crack's growth (cycle {end_cycle:,})"
    cycles = end_cycle if specimen.completed else min(campaign.cycles(specimen), end_cycle)
    left_s = campaign.loading(specimen).duration_s(cycles, end_cycle)
    if (campaign.bench.get("simulator") or {}).get("clock") == "stepped":
        when = f"in {duration(left_s)} of simulated time"
    else:
        then = (live.time + timedelta(seconds=left_s)).astimezone()
        when = f"on {then:%a at %H:%M}" if left_s < 6 * 86_400 else f"on {then:%Y-%m-%d}"
    return replace(told, to_do=f"Change the specimen {when}, {why}.", due_s=left_s)


def _undecided(campaign: Campaign) -> Specimen | None:
    return next((each for each in campaign.specimens if each.outcome == "undecided"), None)


def _why_undecided(specimen: Specimen) -> str:
    return f"Specimen {specimen.id} is undecided: {specimen.verdicts[-1].reason}"


def _with_review(told: Account, campaign: Campaign, folder: Path) -> Account:
    if (specimen := _undecided(campaign)) is None:
        return told
    # An ID could be taken for a flag, or for another specimen's number.
    name = specimen.id if specimen.id[0].isalpha() else f"#{specimen.number}"
    return replace(
        told,
        to_do=f"Look at the evidence on {specimen.id}, and give its verdict "
        "(failure, runout or invalid) with:",
        command=command("verdict", folder, name, "VERDICT", "--by", "NAME", "--reason", "WHY"),
        due_s=0,
    )
