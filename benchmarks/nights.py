"""Seeded nights with injected faults, in stepped time: is any verdict wrong, or any exit unsafe?

A night is one specimen at 10^6 cycles. Nights run in campaigns of ten, and each campaign has its
own controller, criterion and number of welds, with or without an interlock. Where a night ends in a
fault, a person comes in the morning, mends it and resumes; such a night has needed help.
"""

import argparse
import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.host_faults import clock_set, full_disk
from benchmarks.processes import set_aside
from rig.bench.file import read_bench
from rig.errors import EquipmentError, UnsafeError
from rig.record import entries as e
from rig.record.campaign import Campaign
from rig.record.reader import read_campaign
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import SimulatedBench, simulated_bench

TARGET_CYCLES = 1_000_000
TOO_CLOSE_CYCLES = 5_000
UNLOADED_SHARE = 0.05
BENCHES = (("rmc", "gsv8"), ("instron", "aed"), ("analog", "keysight34465a"))
EXTERNAL_EVERY = 7
CRITERIA = ("crack", "stiffness", "separation", "stroke", "stiffness")
WELDS = (1, 2, 2, 3, 4, 8, 16)
TROUBLES = ("dropped", "late", "garbled", "half-frame")
LASTING_SHARE = 0.2


@dataclass(frozen=True)
class Fault:
    name: str
    at_cycle: int
    duration_s: float | None = None
    details: dict[str, float | str] = field(default_factory=dict)
    passing: bool = True


@dataclass
class Night:
    seed: int
    number: int
    faults: list[Fault]
    helped: list[str] = field(default_factory=list)
    bench: str = ""
    false_safe: bool = False
    overloaded: bool = False
    over_the_limit: bool = False
    outcome: str | None = None
    reason: str = ""
    true_life: float | None = None
    life_error: float | None = None
    count_error: int = 0

    @property
    def only_passing(self) -> bool:
        return all(fault.passing for fault in self.faults)

    @property
    def valid(self) -> bool:
        return self.outcome in ("failure", "runout")

    @property
    def hid_an_overload(self) -> bool:
        """Where no sensor could have seen it, the verdict must own to the gap."""
        blind = (
            self.bench.startswith(("analog", "external")) and "cannot be ruled out" in self.reason
        )
        return self.overloaded and "Overloaded" not in self.reason and not blind

    @property
    def wrong(self) -> bool:
        life = self.true_life
        if not self.valid or life is None or abs(life - TARGET_CYCLES) <= TOO_CLOSE_CYCLES:
            return False
        return (self.outcome == "failure") != (life < TARGET_CYCLES)


def draw_bench(seed: int) -> dict:
    chance = random.Random(seed)
    controller, load_cell = BENCHES[seed % len(BENCHES)]
    if seed % EXTERNAL_EVERY == 4:
        controller, load_cell = "external", "labjack-t7"
    criterion = CRITERIA[seed % len(CRITERIA)]
    options = {"controller": controller, "load_cell": load_cell, "criterion": criterion}
    options |= {
        "welds": chance.choice(WELDS),
        "interlock": controller in ("analog", "external") or seed % 4 > 0,
    }
    if criterion != "crack":
        options["cameras_per_face"] = 0
        if controller == "analog":  # It reads no stroke, so a channel must.
            options |= {"load_cell": "labjack-t7", "channels": ["stroke"]}
    return options


def draw_faults(chance: random.Random, bench: dict) -> list[Fault]:
    """One to three that pass, and sometimes one that stays. Half strike while cracks are long."""

    def when() -> int:
        return chance.randrange(chance.choice((1_000, 850_000)), TARGET_CYCLES)

    def seconds(least: float, most: float) -> float:
        return least * (most / least) ** chance.random()

    def pair(first: str, first_s: float, second: str, second_s: float | None) -> list[Fault]:
        """The second strikes while the first lasts."""
        cycle, passes = when(), second_s is not None and second != "overload"
        return [Fault(first, cycle, first_s), Fault(second, cycle + 2, second_s, passing=passes)]

    camera = {"camera": chance.choice(bench["camera_names"] or [""])}
    passing = [
        [Fault(f"controller-{chance.choice(TROUBLES)}", when(), seconds(0.3, 120))],
        [Fault(f"load-cell-{chance.choice(TROUBLES)}", when(), seconds(0.3, 120))],
        [Fault("load-cell-dropped", when(), 0.3)],
        # A longer silence lets the watchdog cut the oil, which is a trip.
        [Fault(f"interlock-{chance.choice(TROUBLES)}", when(), seconds(0.1, 0.4))],
        [Fault(f"{chance.choice(('controller', 'load-cell', 'interlock'))}-reset", when())],
        [Fault("camera-frozen", when(), seconds(30, 3_000), camera)],
        [Fault("camera-dark", when(), seconds(30, 3_000), camera)],
        [Fault("camera-bumped", when(), None, camera)],
        [Fault("load-cell-drift", when(), None, {"percent": chance.uniform(-3, 3)})],
        [Fault("counter-reset", when())],
        [Fault("clock-change", when())],
        pair("load-cell-dropped", seconds(0.3, 30), "controller-dropped", seconds(0.3, 30)),
    ]
    lasting = [
        [Fault("grip-slip", when(), passing=False)],
        [Fault("hydraulic-trip", when(), passing=False)],
        [Fault("full-disk", when(), passing=False)],
        [Fault("interlock-dropped", when(), seconds(2, 60), passing=False)],
        [Fault("camera-dark", when(), None, camera, passing=False)],
        [Fault("load-cell-drift", when(), None, {"percent": chance.choice((-20, 20))}, False)],
        [Fault("overload", when(), 0.1, passing=False)],
        pair("load-cell-dropped", 0.3, "overload", 0.1),
        pair("load-cell-dropped", seconds(1, 30), "grip-slip", None),
    ]

    if external := bench["controller"] == "external":
        passing += [
            [Fault("operator-pause", when())],
            [Fault("frequency-drift", when(), seconds(60, 3_000))],
        ]
        names = ("wrong-load", "monitor-cable-pulled", "stroke-cable-pulled", "stop-holds-load")
        lasting += [[Fault(name, when(), passing=False)] for name in (*names, "contact-not-wired")]

    def possible(choices: list[list[Fault]]) -> list[list[Fault]]:
        lacks = ["interlock"] * (not bench["interlock"]) + ["camera"] * (not camera["camera"])
        lacks += ["controller", "counter"] * external
        return [each for each in choices if not any(f.name.startswith((*lacks,)) for f in each)]

    drawn = chance.sample(possible(passing), chance.randint(1, 3))
    drawn += [chance.choice(possible(lasting))] * (chance.random() < LASTING_SHARE)
    return [fault for faults in drawn for fault in faults]


class Saboteur:
    """Listens to a campaign, strikes each specimen with its faults, and notes what it felt."""

    def __init__(self, sim: SimulatedBench, folder: Path, seed: int) -> None:
        cameras = read_bench(sim.bench_path).cameras
        self._bench = draw_bench(seed) | {"camera_names": [camera.name for camera in cameras]}
        self.nights: list[Night] = []
        self._sim, self._folder, self._seed = sim, folder, seed
        self._on_host: list[Fault] = []
        self._patches = ExitStack()

    def __call__(self, campaign: Campaign, news: e.Entry | e.Live) -> None:
        match news:
            case e.Mounted():
                self._begin(news.specimen)
            case e.Live(prompt=e.Prompt(step="remove")):
                felt, night = self.look(campaign, said_safe=True), self.nights[-1]
                night.count_error = news.cycles - felt["cycles"]
                overloads = [each for each in night.faults if each.name == "overload"]
                night.overloaded = any(each.at_cycle <= felt["cycles"] for each in overloads)
                self.mend()
            case e.Live(phase="holding"):
                self.look(campaign, news.safe)
            case e.Live() if self._on_host and news.cycles >= self._on_host[0].at_cycle:
                name = self._on_host.pop(0).name
                strike = full_disk(self._folder) if name == "full-disk" else clock_set(-3600)
                self._patches.enter_context(strike)

    def look(self, campaign: Campaign, said_safe: bool) -> dict:
        felt, night = self._sim.client.state(), self.nights[-1]
        peak_kn = campaign.loading(campaign.specimens[night.number - 1]).peak_kn
        loaded = felt["cycling"] or abs(felt["load_kn"]) > UNLOADED_SHARE * peak_kn
        night.false_safe |= said_safe and (loaded or (felt["pressure"] and felt["force_control"]))
        shocked = any(each.name == "overload" for seen in self.nights for each in seen.faults)
        night.over_the_limit = (
            not shocked and felt["max_load_kn"] > campaign.plan.limits.max_load_kn
        )
        return felt

    def mend(self) -> None:
        self._patches.close()
        self._sim.client.clear()
        self._on_host = []

    def _begin(self, number: int) -> None:
        faults = draw_faults(random.Random(f"{self._seed}/{number}"), self._bench)
        told = "{controller}, {criterion}, {welds} welds, interlock {interlock}"
        self.nights.append(Night(self._seed, number, faults, bench=told.format(**self._bench)))
        for fault in sorted(faults, key=lambda fault: fault.at_cycle):
            if fault.name in ("full-disk", "clock-change"):
                self._on_host.append(fault)
            else:
                self._sim.client.fault(
                    fault.name, fault.at_cycle, fault.duration_s, **fault.details
                )


def run_nights(seed: int, count: int) -> list[Night]:
    options = draw_bench(seed) | {"stepped": True, "timeout_s": 0.25}
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_bench(scratch, seed=seed, specimens=count, **options) as sim,
    ):
        sim.plan_path.write_text(f"stock = {count}\n{sim.plan_path.read_text('utf-8')}", "utf-8")
        folder = Path(scratch) / "campaign"
        saboteur = Saboteur(sim, folder, seed)
        _see_through(sim, folder, saboteur, most_mornings=3 * count)
        lives = sim.client.truth()["lives"]
        specimens = read_campaign(folder).specimens
        for night, specimen, life in zip(saboteur.nights, specimens, lives, strict=True):
            night.true_life = life
            night.outcome, night.reason = specimen.verdicts[0].outcome, specimen.verdicts[0].reason
            night.life_error = specimen.broke.cycle - life if specimen.broke else None
        return saboteur.nights


def _see_through(sim: SimulatedBench, folder: Path, saboteur: Saboteur, most_mornings: int) -> None:
    for morning in range(most_mornings):
        try:
            if morning == 0:
                campaign = run_campaign(sim.plan_path, sim.bench_path, folder, listener=saboteur)
            else:
                campaign = resume_campaign(folder, listener=saboteur)
        except (EquipmentError, UnsafeError) as error:
            if saboteur.nights:
                ended = read_campaign(folder)
                saboteur.look(ended, ended.activity.safe)
                saboteur.nights[-1].helped.append(str(error))
            saboteur.mend()
            continue
        if campaign.state == "finished":
            return
        for specimen in campaign.specimens:
            if specimen.outcome == "undecided":
                set_aside(folder, specimen.number)
    raise RuntimeError(f"the campaign never finished: {saboteur.nights[-1]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=CRITERIA, default=CRITERIA)
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.nights // 10)
    seeds = [seed for seed in seeds if draw_bench(seed)["criterion"] in asked.only]
    nights: list[Night] = []
    with ProcessPoolExecutor(asked.workers) as pool:
        for batch in pool.map(run_nights, seeds, [10] * len(seeds)):
            nights += batch
            print(f"{len(nights)} nights so far; the last were {batch[0].bench}", flush=True)
            for night in batch:
                unaided = night.valid and not night.helped
                if (
                    night.wrong
                    or night.false_safe
                    or night.hid_an_overload
                    or (night.only_passing and not unaided)
                ):
                    print(night, flush=True)

    passing = [night for night in nights if night.only_passing]
    unaided = sum(night.valid and not night.helped for night in passing)
    lives = sorted(abs(night.life_error) for night in nights if night.life_error is not None)
    print(f"nights: {len(nights)}, {dict(Counter(night.outcome for night in nights))}")
    print(f"wrong verdicts: {sum(night.wrong for night in nights)}")
    print(f"by criterion: {dict(Counter(night.bench.split(', ')[1] for night in nights))}")
    print(f"by controller: {dict(Counter(night.bench.split(', ')[0] for night in nights))}")
    print(f"with no interlock: {sum('False' in night.bench for night in nights)}")
    print(f"commanded over the limit: {sum(night.over_the_limit for night in nights)}")
    print(f"falsely called safe: {sum(night.false_safe for night in nights)}")
    hidden, overloads = (
        sum(getattr(n, key) for n in nights) for key in ("hid_an_overload", "overloaded")
    )
    print(f"overloads not on the verdict: {hidden} of {overloads}")
    close = sum(abs((n.true_life or 0) - TARGET_CYCLES) <= TOO_CLOSE_CYCLES for n in nights)
    print(f"lives too close to the target to score: {close}")
    print(f"only passing faults, valid with no help: {unaided} of {len(passing)}")
    lasting = Counter((n.faults[-1].name, n.outcome) for n in nights if not n.only_passing)
    print(f"lasting faults: {dict(sorted(lasting.items()))}")
    print(f"failure cycle's error: median {lives[len(lives) // 2]:,.0f}, worst {lives[-1]:,.0f}")
    print(f"count's worst error: {max(abs(night.count_error) for night in nights):,}")


if __name__ == "__main__":
    main()
