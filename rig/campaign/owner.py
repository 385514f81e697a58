"""The process that owns a campaign: takes its tasks in turn until it ends or must stop."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime

from rig.bench.check.findings import load_findings
from rig.campaign.amend import amend
from rig.campaign.control import Inbox, Ticket
from rig.campaign.journal import Journal
from rig.campaign.loop import Changer, Loop
from rig.campaign.preflight import check_space
from rig.campaign.programme import NextStage, Review, expected_life_cycles, next_task, stage_step
from rig.campaign.station import Station
from rig.campaign.status import summary
from rig.errors import EquipmentError, InputError, UnsafeError
from rig.plan.joint import Joint
from rig.plan.loads import drawn_strength_kn
from rig.prose import sentence
from rig.record import entries as e
from rig.record.campaign import Specimen
from rig.record.causes import Cause
from rig.record.paths import inside, specimen_path
from rig.record.reader import History, read_history
from rig.schedule.stage import Done, NextTest
from rig.trial.begin import begin
from rig.trial.drives.links import CHECKPOINT_S
from rig.trial.halt import Halt, Response
from rig.trial.phases import Phase
from rig.trial.requests import Confirm, Pause, Stop
from rig.trial.setup import Brief, Setup
from vision.geometry.row import Row

CHECKLIST = (
    "The next joint is a {welds}-weld one{width}. Check the grips, the alignment, "
    "the load range, the servo's tuning, the controller's own limits and the cameras, and bring "
    "the bench file up to date. Confirming runs `rig check`."
)


class Leave(Exception):
    """The campaign ends here, in good order."""

    def __init__(self, activity: e.Activity, reason: str, cause: Cause | None = None) -> None:
        self.entry = e.ActivityChanged(activity=activity, reason=reason, owned=False, cause=cause)


class Owner:
    def __init__(
        self, journal: Journal, station: Station, inbox: Inbox, changer: Changer | None, safe: bool
    ) -> None:
        self.safe = safe
        """Whether the machine is known to be safe. Only a trial that has ended can prove it."""
        self.cause: Cause | None = None
        """Of the fault that ended the work."""
        self._journal, self._station = journal, station
        self._inbox, self._changer = inbox, changer
        self._campaign = journal.campaign

    def work(self) -> None:
        """Never returns: raises `Leave`, or the error that stopped it."""
        while True:
            match task := next_task(self._campaign):
                case Done():
                    raise Leave("finished", sentence(task.reason), "finished")
                case Review():
                    self._await_review(task)
                case NextStage():
                    self._start_stage(task.stage)
                case e.Planned():
                    self._journal.add([task, *self._doubts(task)])
                case Specimen():
                    self._test(task)

    def _doubts(self, planned: e.Planned) -> list[e.Entry]:
        calibration = self._station.bench.calibration
        peak_kn = self._campaign.plan.conditions(planned.stage).peak_kn(planned.load_range_kn)
        texts = calibration.doubts(peak_kn, date.today()) if calibration else []
        return [e.Event(level="warning", text=text, specimen=planned.specimen) for text in texts]

    def _test(self, specimen: Specimen) -> None:
        folder, station, campaign = self._journal.folder, self._station, self._campaign
        if not specimen.mounted:
            check_space(folder, station.bench)
            summary(campaign)  # Fits the estimate now, so that `rig status` need not.
        setup, brief = self._setup(specimen), self._brief(specimen)
        problems = station.problems
        if not specimen.completed:
            too_high = load_findings(setup.loading, station.bench, campaign.plan)
            problems = [*problems, *(sentence(finding.text) for finding in too_high)]
        joint = brief.joint
        sized = (
            joint.pitch_mm and joint.width_mm and Row(joint.welds, joint.pitch_mm, joint.width_mm)
        )
        station.equipment.cameras.expect(sized or None, self._references(specimen))
        history = read_history(folder, specimen.number) if specimen.mounted else History([], [])

        seen = station.equipment.look_round()
        fault = Halt(Response.FAULT, "cannot_start", " ".join(problems)) if problems else None
        away_s = _away_s(campaign.live, seen.now_s, station.bench.stepped)
        trial, commands = begin(setup, brief, specimen, history, campaign.live, seen, fault, away_s)
        self.safe = False
        loop = Loop(trial, station.equipment, self._journal, self._inbox, self._changer)
        trial = loop.run(commands, seen)
        self.safe, why = trial.phase is not Phase.UNSAFE, trial.recovery.halt
        if why and trial.phase in (Phase.ENDED, Phase.UNSAFE):
            if why.response is Response.STOP:
                raise Leave("stopped", why.reason, why.cause)
            self.cause = why.cause
            raise (EquipmentError if self.safe else UnsafeError)(why.reason)

    def _setup(self, specimen: Specimen) -> Setup:
        plan, bench = self._campaign.plan, self._station.bench
        return Setup(
            number=specimen.number,
            loading=self._campaign.loading(specimen),
            limits=plan.limits,
            max_load_kn=min(plan.limits.max_load_kn, bench.max_load_kn),
            watchdog_s=self._station.equipment.watchdog_s,
            max_compression_kn=bench.max_compression_kn,
            trim_percent=plan.trim_percent,
            channels=bench.channels,
            external=bench.external,
            reads_load=bench.load_cell is not None,
            runs_on=bench.runs_on,
        )

    def _brief(self, specimen: Specimen) -> Brief:
        campaign, bench = self._campaign, self._station.bench
        kept = self._journal.folder.glob(specimen_path(specimen.number, "*"))
        budget_bytes = bench.storage.frames_mb_per_specimen * 1e6
        return Brief(
            joint=campaign.joint(specimen),
            target_cycles=campaign.target_cycles(specimen),
            run_to_cycles=specimen.run_to_cycles,
            faces=tuple(dict.fromkeys(camera.face for camera in self._station.cameras)),
            frame_budget_bytes=round(budget_bytes - sum(path.stat().st_size for path in kept)),
            inspection_period_s=None if bench.stepped else bench.inspection_period_s,
            expected_cycles=expected_life_cycles(campaign, specimen),
            retest_of=campaign.specimens[specimen.retest_of - 1].id if specimen.retest_of else None,
        )

    def _references(self, specimen: Specimen) -> Callable[[], Mapping[str, bytes]] | None:
        if specimen.reference is None:
            return None
        paths = {
            name: inside(self._journal.folder, at) for name, at in specimen.reference.frames.items()
        }
        return lambda: {name: path.read_bytes() for name, path in paths.items()}

    def _await_review(self, review: Review) -> None:
        specimen, text = review.specimen, review.text
        if self._changer:  # Nobody is at this bench, and a script would wait for ever.
            raise Leave("waiting", review.unowned_text)
        asked = e.Prompt(step="review", specimen=specimen.number, text=text)
        while specimen.outcome == "undecided":
            if ticket := self._wait(asked):
                ticket.answer.set_exception(InputError(text))

    def _start_stage(self, number: int) -> None:
        plan = self._campaign.plan
        joint = plan.stages[number - 1].joint
        started = e.StageStarted(stage=number, drawing_strength_kn=drawn_strength_kn(plan, number))
        new_joint = number > 1 and _shape(joint) != _shape(plan.stages[number - 2].joint)
        width = f", {joint.width_mm:g} mm wide" if joint.width_mm else ""
        texts = [CHECKLIST.format(welds=joint.welds, width=width)] if new_joint else []
        suggested_kn = None
        try:
            step = stage_step(self._campaign, started)
            if isinstance(step, NextTest) and step.suggested:
                suggested_kn = step.load
                texts.append(f"The predicted first load range is {step.load:.4g} kN.")
        except InputError as error:
            if self._changer:
                raise InputError(f"stage {number}: {error}") from None
            texts.append(f"Give the first load range: {error}.")
        if texts and not self._changer:
            asked = e.Prompt(
                step="checklist",
                specimen=sum(1 for each in self._campaign.specimens if each.mounted) + 1,
                text=f"Stage {number}. {' '.join(texts)}",
                suggested_load_kn=suggested_kn,
            )
            if (chosen := self._await_checklist(asked, started)) is None:
                return
            started = chosen
        if new_joint:
            self._journal.add(self._journal.changes("running", "Checking the bench."))
            self._journal.add(self._station.check_again(number, self._journal.folder))
        self._journal.add([started])

    def _await_checklist(self, asked: e.Prompt, started: e.StageStarted) -> e.StageStarted | None:
        """None if a verdict changed meanwhile, for the last stage may then have more to do."""
        outcomes = [specimen.outcome for specimen in self._campaign.specimens]
        while outcomes == [specimen.outcome for specimen in self._campaign.specimens]:
            ticket = self._wait(asked)
            if not ticket or not isinstance(request := ticket.request, Confirm):
                continue
            chosen = started.model_copy(update={"first_load_kn": request.load_range_kn})
            try:
                if (request.step, request.specimen) != (asked.step, asked.specimen):
                    raise InputError(f"the rig is asking for something else: {asked.text}")
                if request.id or request.width_mm:
                    raise InputError("a specimen's ID and width are given when it is gripped")
                first = stage_step(self._campaign, chosen)
            except InputError as refusal:
                ticket.answer.set_exception(refusal)
                continue
            at = f", which starts at {first.load:.4g} kN" if isinstance(first, NextTest) else ""
            ticket.answer.set_result(f"Confirmed, for stage {started.stage}{at}.")
            return chosen
        return None

    def _wait(self, asked: e.Prompt) -> Ticket | None:
        """Between specimens, with the machine safe. Hands back a confirmation, if one comes."""
        live = e.Live(phase="waiting", safe=True, prompt=asked)
        self._journal.add(self._journal.changes("waiting", asked.text), self._station.views(), live)
        if (ticket := self._inbox.take(CHECKPOINT_S)) is None:
            return None
        match request := ticket.request:
            case Confirm():
                return ticket
            case Pause():
                ticket.answer.set_result("The rig is already waiting, with the machine safe.")
            case Stop():
                ticket.answer.set_result("Stopping.")
                raise Leave("stopped", request.reason, "stopped")
            case _:
                try:
                    change = amend(self._campaign, request)
                    self._journal.add(change.entries, change.files)
                    ticket.answer.set_result(change.message)
                except InputError as refusal:
                    ticket.answer.set_exception(refusal)
        return None


def _away_s(checkpoint: e.Live | None, now_s: float, stepped: bool) -> float:
    """The bench's own clock starts afresh with the PC, so only the calendar spans a power cut."""
    if checkpoint is None:
        return 0.0
    by_bench_s = now_s - checkpoint.bench_s if checkpoint.bench_s is not None else 0.0
    by_calendar_s = (datetime.now(UTC) - checkpoint.time).total_seconds()
    return max(0.0, by_bench_s if stepped or by_calendar_s < 0 else by_calendar_s)


def _shape(joint: Joint) -> Joint:
    """Another lot or welding schedule needs nothing changed on the bench."""
    return joint.model_copy(update={"lot": "", "weld_schedule": ""})
