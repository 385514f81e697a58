"""A campaign's results as `rig analyze` takes them, when it is given the folder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from rig.campaign.estimates import pooled_estimate, same_stages, stage_results, tolerance_warnings
from rig.errors import InputError
from rig.record.campaign import Campaign
from rig.stats.curves import CurveMethod
from rig.stats.estimate import Distribution
from rig.stats.methods import Method
from rig.stats.results import ResultSet
from rig.tables.headers import fold
from rig.tables.selection import comparable


def stage_labels(campaign: Campaign, stage: int) -> dict[str, str]:
    """What tells one stage's results from others', by the name that `--by` and `--where` take."""
    joint = campaign.plan.stages[stage - 1].joint
    return {
        "campaign": campaign.plan.name,
        "material": campaign.plan.conditions(stage).material,
        "lot": joint.lot,
        "weld_schedule": joint.weld_schedule,
        "coupon": joint.coupon or "",
    }


def _label(campaign: Campaign, stage: int, column: str) -> str:
    labels = {"stage": str(stage), **stage_labels(campaign, stage)}
    for name, label in labels.items():
        if fold(name) == fold(column):
            return label
    raise InputError(f"{campaign.folder}: a campaign has no {column!r}, only {', '.join(labels)}")


def stage_group(campaign: Campaign, stage: int, by: str | None) -> str:
    """The group that `--by` puts the stage's results in."""
    if by is None:
        return ""
    if not (label := _label(campaign, stage, by)):
        raise InputError(
            f"{campaign.folder}: stage {stage} states no {by}; compare --by campaign or --by stage"
        )
    return label


def chosen_stages(campaign: Campaign, where: Sequence[str], by: str | None) -> list[int]:
    """The stages with results that `--where` leaves. Unlike ones must fall in different groups."""
    source = campaign.folder
    tested = [n for n in range(1, len(campaign.plan.stages) + 1) if stage_results(campaign, n)]
    if not tested:
        raise InputError(f"{source}: no specimen is a failure or a runout yet")
    allowed: dict[str, set[int]] = {}
    for condition in where:
        column, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}")
        found = {n for n in tested if comparable(_label(campaign, n, column)) == comparable(value)}
        if not found:
            raise InputError(f"{source}: there are no results of {column} {value}")
        allowed.setdefault(fold(column), set()).update(found)
    if not (stages := sorted(set(tested).intersection(*allowed.values()))):
        raise InputError(f"{source}: no stage has {' and '.join(where)} together")
    groups: dict[str, list[int]] = {}
    for number in stages:
        groups.setdefault(comparable(stage_group(campaign, number, by)), []).append(number)
    if any(not set(each) <= set(same_stages(campaign, each[-1])) for each in groups.values()):
        raise InputError(
            f"{source}: the stages differ in joint or loading; choose one with --where stage=N, "
            "or compare them with --by stage"
        )
    return stages


def result_set(
    campaign: Campaign, stages: Sequence[int], by: str | None, target_cycles: int | None
) -> ResultSet:
    """`target_cycles` replaces the plan's."""
    targets = {campaign.plan.conditions(number).target_cycles for number in stages}
    if target_cycles is None and len(targets) > 1:
        raise InputError(f"{campaign.folder}: the stages' targets differ; give --target-cycles")
    warnings = [text for number in stages for text in tolerance_warnings(campaign, number)]
    warnings += _verdict_warnings(campaign, stages)
    if campaign.simulated:
        warnings.append("This campaign was simulated, so its figures are not for design.")
    return ResultSet(
        tuple(
            replace(result, group=stage_group(campaign, number, by))
            for number in stages
            for result in stage_results(campaign, number)
        ),
        source=str(campaign.folder),
        unit="kN",
        target_cycles=target_cycles or targets.pop(),
        marks_lead_in=True,
        load_column="load_range_kn",
        warnings=tuple(warnings),
        group_column=by and by.lower(),
    )


def _verdict_warnings(campaign: Campaign, stages: Sequence[int]) -> list[str]:
    """Names the specimens that are left out, or that count on a person's word."""
    named: dict[str, list[str]] = {}
    for specimen in campaign.specimens:
        if specimen.stage not in stages or not specimen.verdicts:
            continue
        by = specimen.verdicts[-1].by
        name = specimen.id + (f" (by {by})" if by else "")
        if specimen.outcome in ("invalid", "undecided"):
            named.setdefault(f"Left out, as {specimen.outcome}", []).append(name)
        elif by:
            named.setdefault("Counted on a person's verdict", []).append(name)
    return [f"{remark}: {', '.join(names)}." for remark, names in named.items()]


def own_method(stages: Sequence[tuple[Campaign, int]]) -> tuple[Method | CurveMethod, Distribution]:
    """The method and distribution by which their campaigns estimate these stages."""
    estimates = [each for stage in stages if (each := pooled_estimate(*stage).estimate)]
    methods = {estimate.method for estimate in estimates}
    if curves := methods & {"sn", "sn-knee"}:
        return "sn-knee" if "sn-knee" in curves else "sn", "lognormal"
    method = cast(Method, methods.pop()) if len(methods) == 1 else "probit"
    return method, estimates[-1].distribution
