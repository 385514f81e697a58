"""A bench with no threads or wires, that objects to any broken rule."""

import math
from dataclasses import replace

import numpy as np

from drivers.protocols import ControllerStatus, InterlockStatus, Samples, Sine
from rig.record import entries as e
from rig.record.reader import History
from rig.trial.begin import begin
from rig.trial.cracks.sighting import Place
from rig.trial.decide import decide, idle_s
from rig.trial.live import live
from rig.trial.load.meter import Batch
from rig.trial.messages import (
    Look,
    Observation,
    Ramp,
    Record,
    Reply,
    Report,
    Sight,
    ToController,
    ToInterlock,
)
from rig.trial.mounting import prompt
from rig.trial.phases import FINAL, Phase
from rig.trial.requests import Confirm
from rig.trial.setup import Brief, Setup
from tests.rig.campaign import plans
from vision.cameras.inspection import Inspection, Picture

RATE_HZ = 500
HZ = 25
FADE_CYCLES = 5
FACES = ("front", "back")


class Toy:
    """A 0.9 kN range, so the peak is 1 kN. `faults` holds the names of what is wrong now."""

    def __init__(self, life=1e9, interlock=True, run_to=10_000, budget=10**9, faces=FACES, **plan):
        self.parts_at = math.inf
        self.faces, self.peak_readings, self.deaf = faces, False, False
        self.life, self.interlock, self.run_to, self.budget = life, interlock, run_to, budget
        self.campaign = plans.campaign_of(plans.opening(**plan))
        planned = plans.night(1, 0.9, "runout")[0]
        self.campaign.apply(planned.model_copy(update={"run_to_cycles": run_to}))
        self.faults, self.commands, self.replies, self.entries, self.files = set(), [], [], [], {}
        self.now_s, self.carried, self.level_kn, self.sine, self.sine_s = 0.0, 0.0, 0.0, None, 0.0
        self.oil, self.watchdog, self.fed_s, self.force_control = not interlock, "off", 0.0, False
        self.counter, self.gain, self.cell_gain, self.highest_kn = 0, 1.0, 1.0, 0.0
        self.sight, self.failure, self.allowed, self.committed = None, None, False, []
        self.report, self.switches, self.mm_per_kn = Report(), Report(), 0.1
        self.start()

    @property
    def specimen(self):
        return self.campaign.specimens[0]

    @property
    def safe(self):
        return self.sine is None and not (self.oil and (self.force_control or self.level_kn))

    @property
    def crack_mm(self):
        """A pitch long at its life, when the specimen has also lost a quarter of its stiffness."""
        return 20 * max(0.0, (self.carried / self.life - 0.6) / 0.4) ** 2

    def start(self, checkpoint=None):
        plan = self.campaign.plan
        setup = Setup(
            number=1,
            loading=self.campaign.loading(self.specimen),
            limits=plan.limits,
            max_load_kn=2.0,
            max_compression_kn=1.0,
            watchdog_s=1.0 if self.interlock else None,
            trim_percent=plan.trim_percent,
        )
        brief = Brief(plan.stages[0].joint, 10_000, self.run_to, self.faces, self.budget)
        self.allowed, self.seen = False, self.observe(0.2)
        history = History(self.recorded(e.Inspected), self.recorded(e.LoadMeasured))
        self.trial, commands = begin(setup, brief, self.specimen, history, checkpoint, self.seen)
        self.obey(commands)

    def recorded(self, kind):
        return [entry for entry in self.entries if isinstance(entry, kind)]

    def tick(self, request=None, at_most_s=1e9):
        self.committed = list(self.entries)
        seen = self.observe(min(at_most_s, idle_s(self.trial, self.seen)))
        self.seen = replace(seen, request=request)
        self.trial, commands = decide(self.trial, self.seen)
        if isinstance(request, Confirm):
            self.allowed |= any(isinstance(c, Reply) and not c.refused for c in commands)
        self.obey(commands)

    def confirmation(self):
        asked = prompt(self.trial)
        return asked and Confirm(step=asked.step, specimen=asked.specimen)

    def run(self, until=lambda toy: False, at_most_s=1e9):
        """Confirms whatever is asked, except after a pause, until something is refused."""
        for _ in range(5000):
            if self.trial.phase in FINAL | {Phase.PAUSED} or until(self):
                return self
            self.tick(request := self.confirmation(), at_most_s)
            if request and self.replies[-1].refused:
                return self
        raise AssertionError(f"stuck in {self.trial.phase}")

    def run_to_cycle(self, cycle):
        self.run(lambda toy: toy.carried >= cycle - 300)
        return self.run(lambda toy: toy.carried >= cycle, at_most_s=0.2)

    def observe(self, seconds, ages_s=None):
        if self.carried >= self.parts_at:
            self.faults.add("parted")
        if self.sine and self.oil:  # Time is never skipped over the parting.
            seconds = min(seconds, max(0.2, (self.parts_at - self.carried) / HZ))
        times_s = (
            self.now_s + seconds - np.arange(round(min(seconds, 0.2) * RATE_HZ), 0, -1) / RATE_HZ
        )
        self.now_s += seconds
        self.fed_s += seconds - (ages_s or min(seconds, 0.2))
        if self.watchdog == "running" and self.now_s - self.fed_s > 1:
            self.watchdog, self.oil = "expired", False
        holds = self.oil and not self.faults & {"parted", "no-oil"}
        self.level_kn *= holds or self.force_control  # Position hold keeps no load without oil.
        load_kn = np.full(times_s.size, self.level_kn)
        if sine := self.sine:
            done = min((self.now_s - self.sine_s) * HZ, sine.cycles)
            self.carried += (done - self.counter) * (
                holds and (sine.cycles != FADE_CYCLES or sine.amplitude_kn > 0.4)
            )
            phase = np.minimum((times_s - self.sine_s) * HZ, sine.cycles)
            load_kn += self.gain * sine.amplitude_kn * np.sin(2 * np.pi * phase)
            self.counter, self.sine = done, sine if done < sine.cycles else None
        load_kn = load_kn * holds + 0.5 * ("overload" in self.faults) - ("squeezed" in self.faults)
        load_kn += 1.5 * ("shock" in self.faults)
        self.highest_kn = max(self.highest_kn, load_kn.max())
        extra_mm = 3.0 * len(self.faults & {"slipped", "parted"})
        if "no-controller" in self.faults:
            self.report = replace(self.report, error="no answer", failure=self.failure, news=())
        else:
            status = ControllerStatus(
                cycling=self.sine is not None,
                ramping=False,
                force_control=self.force_control,
                cycles=int(self.counter),
                force_kn=load_kn[-1],
                stroke_mm=self.mm_per_kn * (1 + self.crack_mm / 60) * load_kn[-1] + extra_mm,
                extremes_kn=(load_kn.min(), load_kn.max()) if self.peak_readings else None,
            )
            self.report = Report(status, self.now_s, failure=self.failure, news=(status,))
        samples = Samples(times_s[0], RATE_HZ, load_kn * self.cell_gain)
        block = Batch(samples, seconds > 0.201 or self.deaf, self.deaf)
        self.deaf = "no-load" in self.faults
        inputs = InterlockStatus(
            "guard" not in self.faults, "e-stop" in self.faults, self.oil, self.watchdog
        )
        silent = replace(self.switches, error="no answer")
        self.switches = silent if "no-interlock" in self.faults else Report(inputs, self.now_s)
        sight, self.sight = self.sight, None
        return Observation(
            now_s=self.now_s,
            controller=self.report,
            interlock=self.switches if self.interlock else None,
            batches=() if "no-load" in self.faults else (block,),
            sight=sight,
            record_problem="the disk is full" if "disk" in self.faults else None,
        )

    def obey(self, commands):
        self.commands += commands
        for command in commands:
            match command:
                case Record(entry, files):
                    self.entries.append(entry)
                    self.files |= files
                    self.campaign.apply(entry)
                case Reply():
                    self.replies.append(command)
                case Look():
                    self.sight = self.look(command)
                case ToInterlock():
                    self.switch(command)
                case _ if "no-controller" in self.faults:
                    self.failure = "no answer"
                case _:
                    self.failure = None
                    self.move(command)

    def switch(self, command):
        if command is ToInterlock.FEED:
            assert self.now_s - self.trial.signals.meter.heard_s <= 0.5, "fed without a fresh load"
            self.fed_s = self.now_s
        elif command is ToInterlock.ARM:
            assert self.allowed, "armed with no confirmation since the last trip"
            self.watchdog, self.fed_s, self.oil = "running", self.now_s, False
        elif command is ToInterlock.ENABLE:
            assert self.sine is None and not self.force_control, "pressure on a live command"
            assert not self.faults & {"guard", "e-stop"}
            self.oil = self.watchdog == "running"
        else:
            self.oil, self.level_kn = False, 0.0
            self.watchdog = "off" if self.watchdog == "running" else self.watchdog
            self.allowed &= not self.faults & {"guard", "e-stop"} and self.watchdog != "expired"

    def move(self, command):
        match command:
            case ToController.STOP_SINE:
                self.sine = None
            case ToController.HOLD_POSITION:
                self.sine, self.force_control = None, False
                self.level_kn *= self.oil and "parted" not in self.faults
            case ToController.ENTER_FORCE_CONTROL:
                assert self.allowed and self.specimen.mounted in self.committed
                self.force_control = True
            case Ramp(force_kn):
                assert self.force_control and 0 <= force_kn < self.trial.setup.peak_kn
                assert not (self.trial.stroke.line and "parted" in self.faults)
                self.level_kn = force_kn
            case Sine():
                assert self.allowed and self.force_control and self.sine is None
                assert command.mean_kn + command.amplitude_kn <= 1.05
                if command.amplitude_kn > 0.4:
                    assert self.specimen.open_segment in self.committed, "load before intent"
                    assert self.specimen.cycles + command.cycles <= self.run_to
                self.sine, self.sine_s, self.counter = command, self.now_s, 0

    def look(self, look):
        if "no-camera" in self.faults:
            return Sight(look, error="no picture")
        if look.purpose == "reference":
            cracked = (Place("front", 2),) if "cracked" in self.faults else ()
            return Sight(look, frames={"front": b"png"}, already_cracked=cracked)
        if look.purpose == "recognition":
            return Sight(look, same_specimen="swapped" not in self.faults)
        if not look.measure:
            return Sight(look, Inspection(self.now_s, {}, pictures={"front": Picture(b"o", b"o")}))
        length_mm = self.crack_mm
        lengths_mm = (length_mm, None if "hidden" in self.faults else 0.0)
        if "fibre" in self.faults:
            lengths_mm = (length_mm, 21.0)
        if "parted" in self.faults and "dark" not in self.faults:
            lengths_mm = (41.0, 41.0)
        locked = look.purpose == "cycling" and "locked" in self.faults
        if locked:
            lengths_mm = (0.0, 0.0)
        pictures = {"front": Picture(b"o" * 500, b"a" * 500)}
        by_face = {face: lengths_mm if face == "front" else (0.0, 0.0) for face in self.faces}
        by_face = {face: mm[: self.trial.brief.joint.welds] for face, mm in by_face.items()}
        doubts = {"front": ("a line is unexplained",)} if "doubt" in self.faults else {}
        seen = Inspection(self.now_s, by_face, not locked, (), pictures, doubts=doubts)
        return Sight(look, seen)


def killed(toy, dead_s):
    checkpoint = live(toy.trial, toy.seen)
    for _ in range(round(dead_s / 0.1)):
        toy.observe(0.1)
    toy.start(checkpoint)
    return toy
