"""What can be said of a bench from its file, its plan and its devices' own claims."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from drivers.protocols import Abilities, Finding, LoadCell
from rig.bench.file import Bench, Calibration
from rig.errors import InputError
from rig.plan.file import Plan
from rig.plan.loading import Loading
from rig.plan.loads import Capacity, check_loads
from rig.trial.criteria.criterion import Terms
from rig.trial.criteria.panel import Panel
from rig.trial.setup import FACES
from vision.cameras.bank import check_coverage
from vision.errors import VisionError

USUAL_FREQUENCY_HZ = 25.0
USUAL_TOLERANCE = 0.01
CAMPAIGN_DAYS = 30


@dataclass(frozen=True)
class Check:
    """A finding, and the part of the bench that it is about."""

    subject: str
    level: Literal["ok", "warning", "error"]
    text: str


def about(subject: str, findings: list[Finding]) -> list[Check]:
    return [Check(subject, finding.level, finding.text) for finding in findings]


def errors_in(checks: list[Check]) -> list[Check]:
    return [check for check in checks if check.level == "error"]


def speed_finding(cell: LoadCell, frequency_hz: float, tolerance: float) -> Finding:
    """An error if the source alone would use up the tolerance on load, a share of the range."""
    error = cell.range_error(frequency_hz)
    text = (
        f"at {cell.rate_hz:g} samples a second it would miss {100 * error:.2f} % "
        f"of the range at {frequency_hz:g} Hz"
    )
    if error > tolerance:
        remedy = "Raise `rate_hz`, test more slowly, or use a faster source."
        return Finding("error", f"too slow: {text}; {100 * tolerance:g} % is allowed. {remedy}")
    return Finding("warning" if error > tolerance / 2 else "ok", text)


def planned_speed_finding(cell: LoadCell, plan: Plan | None) -> Finding:
    if plan is not None:
        return speed_finding(cell, fastest_hz(plan), plan.limits.tolerance_percent / 100)
    finding = speed_finding(cell, USUAL_FREQUENCY_HZ, USUAL_TOLERANCE)
    # With no plan, nobody has asked for that frequency.
    return Finding("warning", finding.text) if finding.level == "error" else finding


def ability_findings(abilities: Abilities, bench: Bench, plan: Plan | None) -> list[Finding]:
    if bench.external:
        return watching_findings(bench, plan)
    findings = []
    if not abilities.counts_cycles:
        findings.append(Finding("ok", "cannot count cycles, so the load cell's signal is used"))
    if not abilities.reads_stroke and not bench.has_stroke_channel:
        if named := _criteria(plan, needing="stroke"):
            text = (
                f"cannot read stroke, which the {named[0]} criterion needs. Add a stroke channel."
            )
            findings.append(Finding("error", text))
        else:
            findings.append(Finding("warning", "cannot read stroke: set its own travel limits"))
    if not abilities.holds_position and bench.interlock is None:
        text = "cannot leave force control, and there is no interlock to cut the oil"
        findings.append(Finding("error", text))
    return findings


def watching_findings(bench: Bench, plan: Plan | None) -> list[Finding]:
    """What a bench that only watches its machine can tell, and what it lacks."""
    findings = [Finding("ok", "the machine's own software drives it, and the rig only watches")]
    if named := _criteria(plan, needing="stroke") * (not bench.has_stroke_channel):
        text = f"nothing reads the stroke, which the {named[0]} criterion needs. Add its channel."
        findings.append(Finding("error", text))
    if plan and bench.load_cell is None and any(stage.blocks for stage in plan.stages):
        findings.append(
            Finding("error", "cameras alone cannot tell one block of load from the next")
        )
    return findings + [Finding("warning", text) for text in lacks(bench)]


def lacks(bench: Bench) -> list[str]:
    """What a lesser external bench cannot do. Each campaign's record begins with the same."""
    if not bench.external:
        return []
    found = []
    if bench.load_cell is None:
        found.append(
            "nothing reads the load, so a wrong setting or a pause goes unnoticed, and cycles are "
            "reckoned from the clock"
        )
    elif not bench.has_stroke_channel:
        found.append(
            "nothing reads the stroke, so a parted specimen cannot be told from a pulled cable"
        )
    if bench.interlock is None:
        then = "it can only alert" if bench.alerts.urls else "with no [alerts], nobody will be told"
        found.append(f"there is no contact, so the rig cannot stop the machine: {then}")
    return found


def as_planned(bench: Bench, plan: Plan | None) -> Bench:
    return bench.running_on() if plan and plan.limits.run_on_if_pc_dies else bench


def _running_on_findings(bench: Bench, plan: Plan) -> list[Finding]:
    if not bench.external and (plan.limits.run_on_if_pc_dies or bench.runs_on):
        key = "run_on_if_pc_dies" if plan.limits.run_on_if_pc_dies else "open_if_pc_dies = false"
        text = f"{key} is for an external machine: one that the rig drives must stop with it"
        return [Finding("error", text)]
    if plan.limits.run_on_if_pc_dies and bench.interlock and not bench.runs_on:
        text = f"run_on_if_pc_dies: a {bench.interlock.driver} always opens its contact then"
        return [Finding("error", text)]
    return []


def fastest_hz(plan: Plan) -> float:
    of_levels = (
        hertz
        for stage in plan.stages
        for hertz in getattr(stage.schedule, "frequencies_hz", None) or ()
    )
    loadings = (plan.conditions(number).loading(1.0) for number in range(1, len(plan.stages) + 1))
    return max(*(block.frequency_hz for each in loadings for block in each.blocks), *of_levels, 0.0)


def needs_cameras(plan: Plan | None) -> bool:
    return plan is None or bool(_criteria(plan, needing="cameras"))


def _criteria(plan: Plan | None, needing: str) -> list[str]:
    if plan is None:
        return []
    named: list[str] = []
    for joint in (stage.joint for stage in plan.stages):
        begun = zip(joint.criteria, Panel.of(Terms(joint, plan.limits)).criteria, strict=True)
        named += [name for name, criterion in begun if criterion.needs == needing]
    return named


def fit_checks(bench: Bench, plan: Plan, stage: int | None, attended: bool = False) -> list[Check]:
    """What the two files alone show. `rig check` and `rig run` both go by it.

    The cameras must suit the joint of `stage`, unless that is None.
    """
    return [
        *about("interlock", _watchdog_findings(bench, attended)),
        *about("cameras", _coverage_findings(bench, plan, stage)),
        *about("plan", _compression_findings(bench, plan)),
        *about("plan", _running_on_findings(bench, plan)),
    ]


def _watchdog_findings(bench: Bench, attended: bool) -> list[Finding]:
    # An external machine has its own software and its own limits, whatever becomes of this PC.
    if bench.interlock or bench.unattended_without_watchdog or attended or bench.external:
        return []
    text = (
        "there is no [interlock], so nothing would stop the machine if this PC died. Add one, "
        "stay with the test and pass --attended, or set unattended_without_watchdog = true"
    )
    return [Finding("error", text)]


def _coverage_findings(bench: Bench, plan: Plan, stage: int | None) -> list[Finding]:
    if needs_cameras(plan) and not bench.cameras:
        text = (
            "the bench has no cameras, which the crack criterion needs. Add some, or name another."
        )
        return [Finding("error", text)]
    if stage is None or "crack" not in (joint := plan.stages[stage - 1].joint).criteria:
        return []
    try:
        check_coverage(bench.cameras, joint.welds)
    except VisionError as error:
        return [Finding("error", str(error))]
    unwatched = set(FACES) - {camera.face for camera in bench.cameras}
    if unwatched and not joint.one_face_is_enough:
        text = (
            f"none watches the {unwatched.pop()} face, so a specimen that lasts will be undecided, "
            "unless the plan's joint has one_face_is_enough = true"
        )
        return [Finding("warning", text)]
    return []


def _compression_findings(bench: Bench, plan: Plan) -> list[Finding]:
    for number in range(1, len(plan.stages) + 1):
        if plan.conditions(number).loading(1.0).trough_kn < 0 and not bench.max_compression_kn:
            text = (
                f"stage {number} has a negative load ratio. If the grips and the specimen can "
                "take compression, say how much with max_compression_kn in the bench file."
            )
            return [Finding("error", text)]
    return []


def load_findings(loading: Loading, bench: Bench, plan: Plan) -> list[Finding]:
    """Why this loading may not be sent."""
    findings = []
    if loading.peak_kn > min(bench.max_load_kn, plan.limits.max_load_kn):
        findings.append(
            Finding("error", f"a peak of {loading.peak_kn:g} kN is over this bench's limit")
        )
    if -loading.trough_kn > bench.max_compression_kn + 1e-9:
        text = f"a trough of {loading.trough_kn:g} kN is beyond this bench's max_compression_kn"
        findings.append(Finding("error", text))
    return findings


def calibration_findings(
    calibration: Calibration | None, plan: Plan | None, today: date
) -> list[Finding]:
    if calibration is None:
        return [Finding("warning", "the bench file names no certificate for the load cell")]
    name, expires = f"certificate {calibration.certificate}", calibration.expires
    days = (expires - today).days
    if days < 0:
        findings = [Finding("warning", f"{name} expired on {expires}")]
    elif days < CAMPAIGN_DAYS:
        findings = [Finding("warning", f"{name} expires on {expires}, perhaps during the campaign")]
    else:
        findings = [Finding("ok", f"{name} is valid until {expires}")]
    low_kn, high_kn = calibration.verified_min_kn, calibration.verified_max_kn
    verified = f"verified from {low_kn:g} to {high_kn:g} kN"
    outside = [
        Finding("warning", f"{what}, {peak_kn:.4g} kN, is outside the range {verified}")
        for what, peak_kn in _planned_peaks(plan)
        if not low_kn <= peak_kn <= high_kn
    ]
    return findings + (outside or [Finding("ok", verified)])


def plan_findings(bench: Bench, plan: Plan) -> list[Finding]:
    limit_kn = min(bench.max_load_kn, plan.limits.max_load_kn)
    too_high = [
        Finding("error", f"{what}, {peak_kn:.4g} kN, is above the limit of {limit_kn:g} kN")
        for what, peak_kn in _first_peaks(plan)
        if peak_kn > limit_kn
    ]
    if too_high:
        return too_high
    try:
        check_loads(plan, Capacity.of(dict(bench)))
    except InputError as refusal:
        return [Finding("error", str(refusal))]
    return [Finding("ok", f"no load above {limit_kn:g} kN will be sent")]


def _planned_peaks(plan: Plan | None) -> list[tuple[str, float]]:
    return [*_first_peaks(plan), ("the plan's limit", plan.limits.max_load_kn)] if plan else []


def _first_peaks(plan: Plan) -> list[tuple[str, float]]:
    return [
        (f"the first peak of stage {number}", plan.conditions(number).peak_kn(start_kn))
        for number, stage in enumerate(plan.stages, start=1)
        if (start_kn := getattr(stage.schedule, "start_kn", None)) is not None
    ]
