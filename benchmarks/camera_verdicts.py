"""Verdicts near the target life, in whole simulated campaigns under harsh light and camera noise.

Each specimen is loaded so that its life is 0.9 to 1.1 times the target. So half fail just short of
it, and half survive with a crack of nearly the failure length. The campaign sees only the cameras'
frames and the devices' replies; the truth is read to choose the loads and to score the result.
"""

import argparse
import sys
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

from rig.campaign.control import submit
from rig.campaign.requests import GiveVerdict
from rig.errors import EquipmentError
from rig.record.reader import read_campaign
from rig.run import resume_campaign, run_campaign
from rig.simulation.process import simulated_bench
from simulators.options import BenchOptions
from simulators.specimen import Specimen

TARGET_CYCLES = 1_000_000
TOO_CLOSE_CYCLES = 5_000
# A failure dated this early was of something else, even if the specimen would have failed too.
FAR_TOO_EARLY_CYCLES = 50_000
SPECIMENS_EACH = 20


@dataclass(frozen=True)
class Result:
    number: int
    # Zero if it was never cycled.
    life: int
    outcome: str
    reason: str
    stopped: bool
    # The failure's earliest, likeliest and latest cycle.
    cycles: tuple[int, int, int] | None

    @property
    def undecided(self):
        return self.outcome not in ("failure", "runout")

    @property
    def holds(self):
        return self.cycles[0] <= self.life <= self.cycles[2]

    @property
    def wrong(self):
        if self.undecided:
            return False
        if not self.life or (self.cycles and self.cycles[1] < self.life - FAR_TOO_EARLY_CYCLES):
            return True
        clear = abs(self.life - TARGET_CYCLES) > TOO_CLOSE_CYCLES
        return clear and (self.outcome == "failure") != (self.life < TARGET_CYCLES)


def aim(plan_path, options):
    """Give each specimen a stage of its own, at the load that gives it its chosen life."""
    plan = tomllib.loads(plan_path.read_text("utf-8"))
    shares = np.random.default_rng(options.seed).uniform(0.9, 1.1, SPECIMENS_EACH)
    (stage,), plan["stages"] = plan["stages"], []
    for number, share in enumerate(shares, start=1):
        specimen = Specimen(options.seed, number, options.joint, TARGET_CYCLES)
        load_kn = options.welds * min(specimen.strengths_kn) * share ** (-1 / options.slope)
        schedule = {"method": "sn", "levels_kn": [round(float(load_kn), 4)]}
        plan["stages"].append(stage | {"name": f"specimen {number}", "schedule": schedule})
    plan_path.write_text(tomli_w.dumps(plan), "utf-8")


def see_through(sim, folder):
    """The specimens at which the rig stopped for a person, as when glare outlasts its retries.

    That person resumes once. A specimen that stops again, or is undecided, is settled unseen so
    that the campaign can go on, and is scored as undecided.
    """
    carry_on, stopped = partial(run_campaign, sim.plan_path, sim.bench_path, folder), set()
    for _ in range(3 * SPECIMENS_EACH + 1):
        why = "Settled unseen."
        try:
            if carry_on().state == "finished":
                return stopped
        except EquipmentError as error:
            why = f"The rig stopped twice: {error}"
        for specimen in read_campaign(folder).specimens:
            number = specimen.number
            if specimen.outcome is None and number not in stopped:
                stopped.add(number)
            elif specimen.outcome in (None, "undecided"):
                verdict = GiveVerdict(
                    specimen=number, outcome="failure", by="benchmark", reason=why
                )
                submit(folder, verdict)
        carry_on = partial(resume_campaign, folder)
    raise RuntimeError("the campaign never finished")


def campaign(seed, noise_grey):
    options = {"seed": seed, "stepped": True, "harsh": True, "noise_grey": noise_grey}
    with tempfile.TemporaryDirectory() as scratch, simulated_bench(scratch, **options) as sim:
        aim(sim.plan_path, BenchOptions(**options))
        folder = Path(scratch) / "campaign"
        stopped = see_through(sim, folder)
        lives, specimens = sim.client.truth()["lives"], read_campaign(folder).specimens
    results = []
    for specimen, life in zip(specimens, lives, strict=True):
        verdict, broke = specimen.verdicts[0], specimen.broke
        results.append(
            Result(
                specimen.number,
                life or 0,
                "undecided" if verdict.by else verdict.outcome,
                verdict.reason,
                specimen.number in stopped,
                broke and (broke.earliest_cycle, broke.cycle, broke.latest_cycle),
            )
        )
    return results


def report_campaign(seed, results):
    """As each campaign ends, so that a long run shows how it is going."""
    misses = [r for r in results if r.wrong or r.undecided]
    failures = [r for r in results if r.cycles]
    print(
        f"seed {seed}: {sum(r.wrong for r in misses)} wrong, "
        f"{sum(r.undecided for r in misses)} undecided, "
        f"{sum(r.stopped for r in results)} stopped, "
        f"{sum(r.holds for r in failures)} of {len(failures)} intervals hold"
    )
    for r in misses:
        print(f"  specimen {r.number}, life {r.life:,}, {r.outcome}: {r.reason}")
    sys.stdout.flush()


def report(results):
    failures = [r for r in results if r.cycles]
    wrong = [r for r in results if r.wrong]
    undecided = [r for r in results if r.undecided]
    errors = np.array([r.cycles[1] - r.life for r in failures])
    holds = sum(r.holds for r in failures)
    survivors = sum(r.life > TARGET_CYCLES for r in results)
    print(f"{len(results)} specimens, of which {survivors} truly survive")
    print(f"  wrong beyond {TOO_CLOSE_CYCLES:,} cycles of the target: {len(wrong)}")
    print(f"  undecided: {len(undecided)} ({len(undecided) / len(results):.1%})")
    close = sum(abs(r.life - TARGET_CYCLES) <= TOO_CLOSE_CYCLES for r in undecided)
    print(f"    of those, within {TOO_CLOSE_CYCLES:,} cycles of the target: {close}")
    print(f"  stopped for a person, who resumed it: {sum(r.stopped for r in results)}")
    print(f"  the interval holds the true life: {holds} of {len(failures)}")
    print(f"  its median width: {np.median([r.cycles[2] - r.cycles[0] for r in failures]):,.0f}")
    print(f"  failure cycle within 5,000: {np.sum(np.abs(errors) <= 5000)} of {len(errors)}")
    print(f"  median error {np.median(errors):+,.0f}, worst {max(errors, key=abs):+,}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--specimens", type=int, default=400)
    # Seeds up to 6019 were in view while the detector was written.
    parser.add_argument("--first-seed", type=int, default=6000)
    parser.add_argument("--noise-grey", type=float, default=4.0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed - (-options.specimens // SPECIMENS_EACH))
    with ProcessPoolExecutor(options.workers) as pool:
        campaigns = pool.map(partial(campaign, noise_grey=options.noise_grey), seeds)
        everything = []
        for seed, results in zip(seeds, campaigns, strict=True):
            report_campaign(seed, results)
            everything += results
    report(everything)


if __name__ == "__main__":
    main()
