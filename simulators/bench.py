"""One bench from power-up: a machine, its devices, its specimen changer, and how time passes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simulators.client import SimulatorRefusal, Step
from simulators.devices.aed import Aed
from simulators.devices.external import External
from simulators.devices.generator import Generator
from simulators.devices.gsv8 import Gsv8
from simulators.devices.instron import Instron
from simulators.devices.meter import Meter
from simulators.devices.rmc import Rmc
from simulators.devices.roles import Controller, Device, Interlock, LoadSource, NoLoadSource
from simulators.devices.t7 import T7
from simulators.devices.transmitter import RtuTransmitter, TcpTransmitter
from simulators.devices.wago import Wago
from simulators.faults import Schedule, faults_of
from simulators.machine import CONTROLLER, TRAVEL_MM, Machine
from simulators.options import CRITERIA, BenchOptions, Joint, require_number, require_whole
from simulators.playback import Reel
from simulators.scene import Scene
from simulators.sensor import Readings, Sensor
from simulators.specimen import Specimen, joint_strength_kn, strength_factor
from simulators.wave import ROUNDING, whole
from simulators.wire.link import Link

if TYPE_CHECKING:
    from simulators.camera import SimulatedCameras

CONTROLLERS: dict[str, Callable[[Machine, BenchOptions], Controller]] = {
    "rmc": Rmc,
    "instron": Instron,
    "analog": Generator,
    "external": External,
}
LOAD_SOURCES: dict[str, Callable[[Sensor, BenchOptions], LoadSource]] = {
    "gsv8": Gsv8,
    "aed": Aed,
    "keysight34465a": Meter,
    "modbus": TcpTransmitter,
    "modbus-rtu": RtuTransmitter,
    "none": NoLoadSource,
}
ROLES = ("controller", "load_cell", "interlock")
LINKS = (*ROLES, "stream")
"""A T7 pushes its samples on a port of their own."""

STREAMED_S = 0.2
"""How much of the end of a step is lived through, sample by sample."""
CAREFUL_STEP_S = 0.1
CAREFUL_FOR_S = 1.0
SWAP_OFFSET = 1_000_000
"""Added to a specimen's number, to make the one that it is swapped for."""


class Bench:
    def __init__(
        self, options: BenchOptions, links: Mapping[str, Link], cameras: "SimulatedCameras | None"
    ) -> None:
        self.options, self.links, self.cameras = options, links, cameras
        self.machine = Machine(options.amplitude_error_percent / 100)
        self.sensor = Sensor(self.machine, options.seed, options.channels or ())
        self.controller = CONTROLLERS[options.controller](self.machine, options)
        t7 = T7(self.sensor, options, self.controller)
        make_source = LOAD_SOURCES.get(options.load_cell)
        self.source = make_source(self.sensor, options) if make_source else t7
        self.interlock: Interlock = t7 if options.interlock_is_t7 else Wago(self.controller)
        self.devices: dict[str, Device] = dict(
            zip(ROLES, (self.controller, self.source, self.interlock), strict=True)
        )
        if isinstance(self.source, NoLoadSource):
            del self.devices["load_cell"]
        if not options.interlock:
            del self.devices["interlock"]
        self.controller.set_contact(not options.interlock)
        self.faults = Schedule(
            self, self.machine, faults_of(options, cameras.FAULTS if cameras else ())
        )
        self.reel = Reel()
        self._shelf: list[tuple[str, Specimen]] = []
        """Those that have been taken out, with their IDs."""
        self._tested_id = ""
        self._tested: Specimen | None = None
        self._abrupt_s = -math.inf
        if not options.changer:
            self.mount()

    @property
    def camera_tables(self) -> list[dict[str, Any]]:
        return self.cameras.settings(self.options.welds) if self.cameras else []

    @property
    def camera_names(self) -> list[str]:
        return [table["name"] for table in self.camera_tables]

    # Time.

    def advance(self, seconds: float) -> Step:
        """Skip most of a step and stream its end, but never skip over anything abrupt."""
        if not self.options.stepped:
            raise SimulatorRefusal("this bench runs in real time; start it with --stepped")
        require_number("seconds", seconds, 0, 10**9)
        machine, start_s = self.machine, self.machine.now_s
        since_s = start_s - max(self._abrupt_s, self.faults.struck_s)
        if since_s < CAREFUL_FOR_S - ROUNDING:
            seconds = min(seconds, CAREFUL_STEP_S)
        seconds = self._clear_s(start_s, seconds)
        while seconds > STREAMED_S and machine.now_s < start_s + seconds - STREAMED_S:
            self._run_to(min(start_s + seconds - STREAMED_S, self._next_change_s()))
            # What lies ahead can change on the way, as when the frequency drifts.
            seconds = self._clear_s(start_s, seconds)
        skipped_s = machine.now_s - start_s
        samples, first_sample_s = self.stream_to(start_s + seconds)
        return Step(machine.now_s, skipped_s, samples, first_sample_s)

    def _clear_s(self, start_s: float, seconds: float) -> float:
        """As much of a step as ends just short of the next abrupt thing."""
        now_s = self.machine.now_s
        if self.sensor.playing:
            return min(seconds, STREAMED_S)
        abrupt_s = min(
            self.machine.next_abrupt_s(),
            self.controller.next_abrupt_s(),
            self.faults.next_abrupt_s(),
        )
        if abrupt_s - now_s <= CAREFUL_STEP_S:
            return min(seconds, now_s - start_s + CAREFUL_STEP_S)
        if abrupt_s - start_s <= seconds + ROUNDING:
            return abrupt_s - start_s - CAREFUL_STEP_S / 2
        return seconds

    def stream_to(self, time_s: float) -> tuple[int, float]:
        """Live through to this time. Gives the count of samples sent, and the first one's time."""
        machine, link = self.machine, self.links[self.source.link]
        blocks: list[Readings] = []
        while machine.now_s < time_s:
            until_s = min(time_s, self.next_event_s())
            if self.source.rate_hz and (link.heard or not self.source.pushes):
                frequency_hz = machine.response.wave.frequency_hz
                gain = self.source.gain(frequency_hz) if machine.cycling else 1.0
                blocks.append(self.sensor.sample(until_s, self.source.rate_hz, gain))
            elapsed_s = until_s - machine.now_s
            self._run_to(until_s)
            if self.interlock.age(elapsed_s):
                self.links["interlock"].hang_up()
        for held in self.links.values():
            held.release()
        if not blocks:
            return 0, machine.now_s
        load_kn = np.concatenate([block.load_kn for block in blocks])
        extras = {
            name: np.concatenate([block.extras[name] for block in blocks])
            for name in self.sensor.channels
        }
        link.broadcast(self.source.take(load_kn, extras))
        return len(load_kn) if link.heard else 0, blocks[0].start_s

    def next_event_s(self) -> float:
        return min(self._next_change_s(), self.machine.now_s + self.interlock.left_s)

    def _next_change_s(self) -> float:
        parts = (self.machine, self.controller, self.faults)
        return min(part.next_change_s() for part in parts)

    def _run_to(self, time_s: float) -> None:
        if self.machine.run_to(time_s):
            self._abrupt_s = time_s
        self.controller.observe()
        self.faults.catch_up()

    @property
    def external(self) -> External:
        if not isinstance(self.controller, External):
            raise SimulatorRefusal("only an external machine has an operator's console")
        return self.controller

    def play(self, rate_hz: float) -> None:
        self.sensor.playback = self.reel.play(self.machine.now_s, rate_hz)

    # The specimen changer.

    def change(
        self, step: str, specimen_id: str, number: int, welds: int, pitch_mm: float, width_mm: float
    ) -> None:
        machine = self.machine
        if step not in ("grip_one_end", "grip_other_end", "remove"):
            raise SimulatorRefusal(f"the changer has no step called {step!r}")
        machine.require_safe()
        if step == "remove":
            self._remove()
        elif step == "grip_other_end":
            if machine.specimen_id != specimen_id:
                held = machine.specimen_id or "nothing"
                raise SimulatorRefusal(f"the grips hold {held}, not {specimen_id}")
            machine.clamp(True)
            machine.cut_oil(CONTROLLER, False)
        elif machine.specimen_id != specimen_id or (machine.specimen and machine.specimen.wear):
            # Anything that an earlier campaign left in the grips comes out first.
            require_whole("number", number, 0, SWAP_OFFSET - 1)
            joint = Joint(welds, pitch_mm, width_mm)
            self._remove()
            specimen = self._retest(specimen_id, number, joint) or self._make(number, joint)
            self._tested = machine.specimen = specimen
            machine.specimen_id = self._tested_id = specimen_id
            self.sensor.key_noise(number)
            self.controller.new_specimen()

    def mount(self) -> str:
        self.machine.require_safe()
        self._remove()
        number, joint = len(self._shelf) + 1, self.options.joint
        specimen_id = f"specimen-{number}"
        for step in ("grip_one_end", "grip_other_end"):
            self.change(step, specimen_id, number, joint.welds, joint.pitch_mm, joint.width_mm)
        return specimen_id

    def swap(self) -> None:
        machine = self.machine
        if machine.specimen is not None:
            machine.specimen = self._make(
                machine.specimen.number + SWAP_OFFSET, machine.specimen.joint
            )
            machine.specimen_id = "stranger"
            machine.follow(machine.demand)

    def _make(self, number: int, joint: Joint) -> Specimen:
        return Specimen(
            self.options.seed, number, joint, self.options.target_cycles, self.options.weld
        )

    def _retest(self, specimen_id: str, number: int, joint: Joint) -> Specimen | None:
        """An ID that comes back under a later number is the same coupon, with its damage."""
        old = dict(self._shelf).get(specimen_id)
        if old is None or old.number >= number or old.joint != joint or old.parted:
            return None
        return old.again()

    def _remove(self) -> None:
        if self._tested is not None:
            self._shelf.append((self._tested_id, self._tested))
        self._tested = self.machine.specimen = self.machine.specimen_id = None
        self.machine.clamp(False)
        self.sensor.playback = None

    # What only the simulator knows.

    def state(self) -> dict[str, Any]:
        machine, specimen = self.machine, self.machine.specimen
        return {
            "cycling": machine.cycling,
            "cycles": whole(specimen.cycles) if specimen else 0,
            "load_kn": round(machine.load_kn, 6) + 0.0,
            "stroke_mm": round(machine.stroke_mm, 6) + 0.0,
            "pressure": machine.pressure,
            "oil_cuts": sorted(machine.oil_cuts),
            "force_control": machine.force_control,
            "waveform": machine.demand.cycling(machine.now_s),
            "contact_closed": self.controller.contact_closed if self.options.interlock else None,
            "watchdog": self.interlock.watchdog,
            "specimen": machine.specimen_id,
            "crack_mm": round(specimen.longest_crack_mm(), 3) if specimen else 0.0,
            "stiffness_kn_mm": round(1 / specimen.spring().mm_per_kn, 6) if specimen else None,
            "parted": bool(specimen and specimen.parted),
            "ran_away": machine.runaway_mm > TRAVEL_MM - 0.001,
            "max_load_kn": machine.max_load_kn,
            "min_load_kn": machine.min_load_kn,
            "starts": machine.starts,
            "faults": self.faults.active,
            "scheduled_faults": self.faults.scheduled,
            "now_s": machine.now_s,
            "stop_at": machine.stop_at,
            "oil_cut_at": machine.oil_cut_at,
            "fault_at": machine.fault_at,
            "reacted_at": machine.reacted_at,
        }

    def truth(self, **thresholds: float) -> dict[str, Any]:
        options = self.options
        criteria = replace(options.criteria, **thresholds)  # type: ignore[arg-type]
        specimens = [specimen for _, specimen in self._shelf]
        specimens += [self._tested] if self._tested else []
        joint = specimens[-1].joint if specimens else options.joint
        factor = strength_factor(
            joint, options.weld, options.target_cycles, criteria, options.load_ratio
        )
        mean, sd = joint_strength_kn(joint.welds, options.weld)
        return {
            "mean": factor * mean,
            "sd": factor * sd,
            "slope": options.slope,
            "lives": [specimen.life_by(criteria) for specimen in specimens],
            "lives_by": {
                name: [each.life_by(replace(criteria, names=(name,))) for each in specimens]
                for name in CRITERIA
            },
        }

    def scene(self) -> Scene | None:
        """Called from the cameras' threads, so it takes each thing that can change only once."""
        specimen, response = self.machine.specimen, self.machine.response
        if specimen is None:
            return None
        joint, peak_kn = specimen.joint, specimen.peak_kn or math.inf
        return Scene(
            self.options.seed,
            specimen.number,
            joint.welds,
            joint.pitch_mm,
            joint.width_mm,
            specimen.cracks(),
            lambda time_s: min(max(response.at(time_s) / peak_kn, 0.0), 1.0),
            specimen.stretch_mm(specimen.peak_kn) + self.machine.runaway_mm,
            specimen.parted,
        )
