"""The next load for a machine that someone else drives, from a file of results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

from rig.errors import InputError
from rig.schedule.probit import group_weight
from rig.schedule.settings import (
    KINDS,
    ProbitSettings,
    ScheduleSettings,
)
from rig.schedule.stage import Context, Done, guesses, next_step, stage_estimate
from rig.stats.estimate import Distribution
from rig.stats.results import Result, ResultSet, require_read

ScheduleMethod = Literal["staircase", "probit", "neyer", "adaptive"]

_GROUP_SIZE = 10
# A guess this many times off the file's loads is more likely in another unit.
_ANOTHER_UNIT = 30
# Rounded loads, and the equal ratios of a log-normal staircase, make steps differ a little.
_SAME_STEP = 0.2
_OWN_FLAGS = {
    "mean_min": "neyer",
    "mean_max": "neyer",
    "sd_guess": "neyer",
    "coarse_steps": "staircase",
    "group_size": "probit",
}


@dataclass(frozen=True)
class _Request:
    """What a schedule is built from."""

    method: ScheduleMethod
    start: float | None
    step: float | None
    mean_min: float | None
    mean_max: float | None
    sd_guess: float | None
    coarse_steps: int | None
    group_size: int | None
    distribution: Distribution
    precision: float | None


@dataclass(frozen=True)
class Advice:
    """Either the next `load`, or the `stop_reason`."""

    load: float | None
    unit: str | None
    specimens: int
    run_on_cycles: int | None
    stop_reason: str | None
    warnings: tuple[str, ...]


def next_load(
    data: ResultSet,
    method: ScheduleMethod = "staircase",
    *,
    start: float | None = None,
    step: float | None = None,
    mean_min: float | None = None,
    mean_max: float | None = None,
    sd_guess: float | None = None,
    run_on_cycles: int | None = None,
    coarse_steps: int | None = None,
    group_size: int | None = None,
    distribution: Distribution = "normal",
    precision: float | None = None,
    resolution: float | None = None,
    max_load: float | None = None,
) -> Advice:
    """The next load to test. Each keyword is a flag of `rig next`, in the file's unit."""
    require_read(data)
    if method not in get_args(ScheduleMethod) or distribution not in get_args(Distribution):
        raise InputError(f"there is no {method!r} schedule for a {distribution!r} strength")
    sizes = (start, step, mean_max, sd_guess, precision, resolution, max_load)
    for value in (*sizes, run_on_cycles, coarse_steps, group_size, mean_min or None):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"loads, steps and counts must be above zero, not {value:g}")
    if data.layout != "specimens":
        raise InputError(
            f"{data.source}: the next load needs a row for each specimen, in test order, not counts"
        )
    if method == "adaptive" and data.target_cycles is None and data.results:
        raise InputError(f"{data.source}: --method adaptive needs --target-cycles")
    data = data.judged() if data.results else data
    if start is None and data.results and method != "neyer":
        start = data.results[0].load
    request = _Request(
        method,
        start,
        step,
        mean_min,
        mean_max,
        sd_guess,
        coarse_steps,
        group_size,
        distribution,
        precision,
    )
    target_cycles, run_on = data.target_cycles or 1, run_on_cycles
    if method == "adaptive" and run_on is None:
        run_on = max([target_cycles, *(result.cycles or 0 for result in data.results)])
    settings = _settings(request, run_on, len(data.results))
    context = Context(resolution or 0.0, max_load or math.inf, target_cycles, 1, unit=data.unit)
    answer = next_step(settings, data.results, context)
    warnings = data.warnings + _unit_warnings(data, guesses(settings, context)[0])
    if method == "adaptive":
        warnings += _model_warnings(settings, data, context)
    unit, specimens = data.unit or None, len(data.results)
    if isinstance(answer, Done):
        return Advice(None, unit, specimens, None, answer.reason, warnings)
    if method == "staircase":
        warnings += _step_warnings(data.results, answer.load) + _order_warnings(data.results)
    return Advice(answer.load, unit, specimens, run_on_cycles, None, warnings)


def _unit_warnings(data: ResultSet, guess: float) -> tuple[str, ...]:
    loads = [result.load for result in data.results]
    if not loads or min(loads) / _ANOTHER_UNIT < guess < max(loads) * _ANOTHER_UNIT:
        return ()
    span = f"{min(loads):g} to {max(loads):g} {data.unit}".rstrip()
    return (f"The guess {guess:g} is far from the loads, {span}. Give flags in the file's unit.",)


def _step_warnings(results: Sequence[Result], load: float) -> tuple[str, ...]:
    """A mistyped step would put the rest of the staircase off its levels."""
    if len({result.failed for result in results[:-1]}) < 2:
        return ()
    last, coming = abs(results[-1].load - results[-2].load), abs(load - results[-1].load)
    if not last or math.isclose(last, coming, rel_tol=_SAME_STEP):
        return ()
    return (f"This step is {coming:g}, but the last was {last:g}. Dixon-Mood needs even steps.",)


def _order_warnings(results: Sequence[Result]) -> tuple[str, ...]:
    """A staircase goes on from its last row, so a sheet sorted by load gives a wrong one."""
    for number, (before, after) in enumerate(pairwise(results), start=2):
        if after.load == before.load or (after.load < before.load) != before.failed:
            return (
                f"Result {number} is not below a failure or above a runout. The next load follows "
                "the last row, so check that the rows are in test order.",
            )
    return ()


def _model_warnings(
    settings: ScheduleSettings, data: ResultSet, context: Context
) -> tuple[str, ...]:
    if data.results and not any(result.cycles for result in data.results):
        return ("There are no cycles in the file, so only the verdicts guide the next load.",)
    estimate = stage_estimate(settings, data.results, context)
    return tuple(w for w in estimate.warnings if "contradict" in w) if estimate else ()


def _settings(request: _Request, run_on_cycles: int | None, tested: int) -> ScheduleSettings:
    for name, method in _OWN_FLAGS.items():
        if getattr(request, name) is not None and request.method != method:
            raise InputError(f"{_flag(name)} is for --method {method}, not {request.method}")
    bounded = request.method == "neyer" and request.start is None
    needed = ("mean_min", "mean_max") if bounded else ("start",)
    missing = [_flag(name) for name in needed if getattr(request, name) is None]
    if (sd := request.sd_guess or request.step) is None:
        missing.append("--sd-guess" if request.method == "neyer" else "--step")
    if missing:
        raise InputError(f"--method {request.method} needs {' and '.join(missing)}")
    if request.mean_max and (request.mean_min or 0) >= request.mean_max:
        raise InputError("--mean-min must be below --mean-max")

    # The plan's limits are in kN and for a stage, so they do not bind a file in another unit.
    kind = next(kind for kind in KINDS if kind().method == request.method)
    group_size = request.group_size or _GROUP_SIZE
    groups = (group_weight(percent / 100) for percent in ProbitSettings().survival_percent)
    own: dict[str, dict[str, object]] = {
        "staircase": {"coarse_steps": request.coarse_steps or 1},
        "probit": {"group_size": group_size, "specimens": round(group_size * sum(groups))},
        "neyer": {"mean_min_kn": request.mean_min, "mean_max_kn": request.mean_max},
    }
    return kind().model_copy(
        update={
            "specimens": tested + 1,
            "start_kn": request.start,
            "step_kn": sd,
            "distribution": request.distribution,
            "run_on_cycles": run_on_cycles,
            "precision_kn": request.precision,
            **own.get(request.method, {}),
        }
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
