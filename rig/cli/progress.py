"""Shows a running campaign in the terminal, from a thread that a stuck terminal may block."""

import os
import queue
import sys
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from rich.live import Live as LiveLine
from rich.text import Text

from rig.campaign.account import Account, account
from rig.campaign.control import submit
from rig.campaign.times import duration
from rig.cli.output import console
from rig.errors import RigError
from rig.record import entries as e
from rig.record.campaign import Campaign
from rig.record.phases import in_words
from rig.trial.requests import Confirm

REFRESH_S = 0.2
# Where there is no terminal to redraw, as in a log file.
LOG_EVERY = timedelta(minutes=1)


class Progress:
    """A campaign's listener. At a terminal, it also takes the operator's `y`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lines: queue.SimpleQueue[Text | None] = queue.SimpleQueue()
        self._latest: tuple[Campaign, e.Live] | None = None
        self._asked: e.Prompt | None = None
        self._problems: tuple[str, ...] = ()
        self._holds: set[tuple[str, bool] | None] = set()
        self._thread = threading.Thread(target=self._show, name="terminal", daemon=True)
        self._keyboard = threading.Thread(target=self._read_answers, name="keyboard", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        self._thread.join(2)

    def __call__(self, campaign: Campaign, news: e.Entry | e.Live) -> None:
        if not isinstance(news, e.Live):
            if line := _describe(campaign, news):
                self._say(*line)
            return
        self._latest = campaign, news
        changer = (campaign.bench.get("simulator") or {}).get("changer")
        asked = None if changer and campaign.state != "paused" else news.prompt
        if asked and asked != self._asked:
            self._ask(asked, self._account(campaign, news))
        elif asked and (problems := set(news.problems) - set(self._problems)):
            self._say(" ".join(sorted(problems)), "yellow")
        # A hold is told when it begins, and again when the machine has been read back safe.
        hold = (news.cause, news.safe) if news.cause and news.gives_up_in_s is not None else None
        if hold and hold not in self._holds:
            told = self._account(campaign, news)
            self._say(f"{told.machine} {told.instruction}", "yellow")
        self._holds = set() if news.gives_up_in_s is None else self._holds | {hold}
        self._asked, self._problems = asked, news.problems

    def _ask(self, asked: e.Prompt, told: Account) -> None:
        for problem in told.problems:
            self._say(problem, "yellow")
        if asked.step == "review" or not told.command or not _at_keyboard():
            self._say(told.instruction, "bold")
            return
        _forget_typing()
        self._say(f"{asked.text} Then type y and Enter.", "bold")
        if self._keyboard.ident is None:
            self._keyboard.start()

    def _account(self, campaign: Campaign, live: e.Live) -> Account:
        return account(campaign, self._folder.absolute(), live.time)

    def _say(self, text: str, style: str = "") -> None:
        self._lines.put(Text.assemble((f"{datetime.now():%H:%M:%S} ", "dim"), (text, style)))

    def _show(self) -> None:
        out, logged = console(stderr=True), datetime.now()
        with (
            suppress(OSError, ValueError),
            LiveLine(
                console=out,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            ) as bottom,
        ):
            while True:
                with suppress(queue.Empty):
                    if (line := self._lines.get(timeout=REFRESH_S)) is None:
                        return
                    out.print(line, soft_wrap=True)
                if not self._latest or self._asked:
                    if bottom.renderable:  # Redrawing would rub out what the operator types.
                        bottom.update("", refresh=True)
                elif out.is_terminal:
                    bottom.update(Text(_status_line(*self._latest)), refresh=True)
                elif datetime.now() - logged >= LOG_EVERY:
                    logged = datetime.now()
                    self._say(_status_line(*self._latest))

    def _read_answers(self) -> None:
        """Only what is typed while a prompt shows counts for it."""
        with suppress(OSError, ValueError):
            while typed := os.read(sys.stdin.fileno(), 1024):
                if not (asked := self._asked):
                    continue
                if typed.strip().lower() not in (b"y", b"yes"):
                    self._say("Not confirmed. Type y when it is done, or Ctrl-C to stop.")
                    continue
                try:
                    submit(self._folder, Confirm(step=asked.step, specimen=asked.specimen))
                except RigError as refusal:
                    self._say(f"Not confirmed: {refusal}", "red")


def _at_keyboard() -> bool:
    """A background job that read its terminal would be suspended."""
    with suppress(OSError, ValueError, AttributeError):
        if sys.stdin.isatty():
            return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return False


def _forget_typing() -> None:
    """A `y` typed an hour ago must not answer this prompt."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _describe(campaign: Campaign, entry: e.Entry) -> tuple[str, str] | None:
    match entry:
        case e.Mounted():
            load_kn = campaign.specimens[entry.specimen - 1].load_range_kn
            return f"{entry.id} mounted, for a range of {load_kn:.4g} kN.", ""
        case e.Verdict():
            name = campaign.specimens[entry.specimen - 1].id
            style = "" if entry.outcome in ("failure", "runout") else "yellow"
            return f"{name}: {entry.outcome}. {entry.reason}", style
        case e.Event():
            return entry.text, {"info": "", "alarm": "bold red"}.get(entry.level, "yellow")
    return None


def _status_line(campaign: Campaign, live: e.Live) -> str:
    if live.specimen is None or live.specimen > len(campaign.specimens):
        return in_words(live.phase)
    specimen = campaign.specimens[live.specimen - 1]
    goal = specimen.run_to_cycles if specimen.outcome else campaign.target_cycles(specimen)
    left_s = round(campaign.loading(specimen).duration_s(live.cycles, goal))
    parts = [
        specimen.id,
        in_words(live.phase),
        f"{live.cycles:,} of {goal:,}",
        f"{timedelta(seconds=left_s)} left"
        if live.gives_up_in_s is None
        else f"gives up in {duration(max(0, live.gives_up_in_s))}",
    ]
    if live.peak_kn is not None and live.trough_kn is not None:
        parts.append(f"{live.trough_kn:.3f} to {live.peak_kn:.3f} kN")
    lengths_mm = [mm for face in live.lengths_mm.values() for mm in face]
    if seen := [mm for mm in lengths_mm if mm is not None]:
        parts.append(f"crack {max(seen):.1f} mm")
    if None in lengths_mm:
        parts.append(f"{lengths_mm.count(None)} of {len(lengths_mm)} welds unseen")
    return "  ".join(parts)
