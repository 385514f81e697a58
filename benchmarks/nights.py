"""Seeded nights with injected faults, in stepped time: is any verdict wrong, or any exit unsafe?

A night is one two-weld specimen at 10^6 cycles. Nights run in campaigns of ten, which take the
three controllers in turn. Where a night ends in a fault, a person comes in the morning, mends it
and resumes; such a night counts as having needed help.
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
from rig.campaign.control import submit
from rig.campaign.requests import GiveVerdict
from rig.errors import EquipmentError, UnsafeError
from rig.record import entries as e
from rig.record.campaign import Campaign
from rig.record.reader import read_campaign
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import SimulatedBench, simulated_bench

TARGET_CYCLES = 1_000_000
TOO_CLOSE_CYCLES = 5_000
LIMIT_KN = 2.0
BENCHES = (("rmc", "gsv8"), ("instron", "aed"), ("analog", "keysight34465a"))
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
    left_loaded: bool = False
    outcome: str | None = None
    reason: str = ""
    true_life: float | None = None
    life_error: float | None = None
    count_error: int = 0
    max_load_kn: float = 0.0

    @property
    def only_passing(self) -> bool:
        return all(fault.passing for fault in self.faults)

    @property
    def valid(self) -> bool:
        return self.outcome in ("failure", "runout")

    @property
    def wrong(self) -> bool:
        life = self.true_life
        if not self.valid or life is None or abs(life - TARGET_CYCLES) <= TOO_CLOSE_CYCLES:
            return False
        return (self.outcome == "failure") != (life < TARGET_CYCLES)


def draw_faults(chance: random.Random) -> list[Fault]:
    """One to three that pass, and sometimes one that stays. Half strike while cracks are long."""

    def when() -> int:
        return chance.randrange(chance.choice((1_000, 850_000)), TARGET_CYCLES)

    def seconds(least: float, most: float) -> float:
        return least * (most / least) ** chance.random()

    camera = {"camera": chance.choice(("front", "back"))}
    passing = [
        Fault(f"controller-{chance.choice(TROUBLES)}", when(), seconds(0.3, 120)),
        Fault(f"load-cell-{chance.choice(TROUBLES)}", when(), seconds(0.3, 120)),
        # A longer silence lets the watchdog cut the oil, which is a trip.
        Fault(f"interlock-{chance.choice(TROUBLES)}", when(), seconds(0.1, 0.4)),
        Fault(f"{chance.choice(('controller', 'load-cell', 'interlock'))}-reset", when()),
        Fault("camera-frozen", when(), seconds(30, 3_000), camera),
        Fault("camera-dark", when(), seconds(30, 3_000), camera),
        Fault("camera-bumped", when(), None, camera),
        Fault("load-cell-drift", when(), None, {"percent": chance.uniform(-3, 3)}),
        Fault("counter-reset", when()),
        Fault("clock-change", when()),
    ]
    lasting = [
        Fault("grip-slip", when(), passing=False),
        Fault("hydraulic-trip", when(), passing=False),
        Fault("full-disk", when(), passing=False),
        Fault("interlock-dropped", when(), seconds(2, 60), passing=False),
        Fault("camera-dark", when(), None, camera, passing=False),
        Fault("load-cell-drift", when(), None, {"percent": chance.choice((-20, 20))}, False),
    ]
    faults = chance.sample(passing, chance.randint(1, 3))
    return faults + ([chance.choice(lasting)] if chance.random() < LASTING_SHARE else [])


class Saboteur:
    """Listens to a campaign, strikes each specimen with its faults, and notes what it felt."""

    def __init__(self, sim: SimulatedBench, folder: Path, seed: int) -> None:
        self.nights: list[Night] = []
        self._sim, self._folder, self._seed = sim, folder, seed
        self._on_host: list[Fault] = []
        self._patches = ExitStack()

    def __call__(self, campaign: Campaign, news: e.Entry | e.Live) -> None:
        match news:
            case e.Mounted():
                self._begin(news.specimen)
            case e.Live(prompt=e.Prompt(step="remove")):
                felt, night = self.look(), self.nights[-1]
                night.count_error = news.cycles - felt["cycles"]
                self.mend()
            case e.Live() if self._on_host and news.cycles >= self._on_host[0].at_cycle:
                name = self._on_host.pop(0).name
                strike = full_disk(self._folder) if name == "full-disk" else clock_set(-3600)
                self._patches.enter_context(strike)

    def look(self) -> dict:
        felt, night = self._sim.client.state(), self.nights[-1]
        night.left_loaded |= felt["cycling"] or abs(felt["load_kn"]) > 0.05 * LIMIT_KN
        night.max_load_kn = felt["max_load_kn"]
        return felt

    def mend(self) -> None:
        self._patches.close()
        self._sim.client.clear()
        self._on_host = []

    def _begin(self, number: int) -> None:
        faults = draw_faults(random.Random(f"{self._seed}/{number}"))
        self.nights.append(Night(self._seed, number, faults))
        for fault in sorted(faults, key=lambda fault: fault.at_cycle):
            if fault.name in ("full-disk", "clock-change"):
                self._on_host.append(fault)
            else:
                self._sim.client.fault(
                    fault.name, fault.at_cycle, fault.duration_s, **fault.details
                )


def run_nights(seed: int, count: int) -> list[Night]:
    controller, load_cell = BENCHES[seed % len(BENCHES)]
    options = {"controller": controller, "load_cell": load_cell, "stepped": True, "timeout_s": 0.25}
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
                saboteur.look()
                saboteur.nights[-1].helped.append(str(error))
            saboteur.mend()
            continue
        if campaign.state == "finished":
            return
        for specimen in campaign.specimens:
            if specimen.outcome == "undecided":
                why = {"by": "benchmark", "reason": "Set aside unseen."}
                submit(folder, GiveVerdict(specimen=specimen.number, outcome="invalid", **why))
    raise RuntimeError(f"the campaign never finished: {saboteur.nights[-1]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=3)
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.nights // 10)
    nights: list[Night] = []
    with ProcessPoolExecutor(asked.workers) as pool:
        for batch in pool.map(run_nights, seeds, [10] * len(seeds)):
            nights += batch
            for night in batch:
                unaided = night.valid and not night.helped
                if night.wrong or night.left_loaded or (night.only_passing and not unaided):
                    print(night, flush=True)

    passing = [night for night in nights if night.only_passing]
    unaided = sum(night.valid and not night.helped for night in passing)
    lives = sorted(abs(night.life_error) for night in nights if night.life_error is not None)
    print(f"nights: {len(nights)}, {dict(Counter(night.outcome for night in nights))}")
    print(f"wrong verdicts: {sum(night.wrong for night in nights)}")
    print(f"highest load: {max(night.max_load_kn for night in nights):.3f} of {LIMIT_KN} kN")
    print(f"left loaded: {sum(night.left_loaded for night in nights)}")
    print(f"only passing faults, valid with no help: {unaided} of {len(passing)}")
    lasting = Counter((n.faults[-1].name, n.outcome) for n in nights if not n.only_passing)
    print(f"lasting faults: {dict(sorted(lasting.items()))}")
    print(f"failure cycle's error: median {lives[len(lives) // 2]:,.0f}, worst {lives[-1]:,.0f}")
    print(f"count's worst error: {max(abs(night.count_error) for night in nights):,}")


if __name__ == "__main__":
    main()
