"""A campaign in brief, as `rig status --json` prints it."""

from dataclasses import asdict
from typing import Any

from rig.campaign.account import present_account
from rig.campaign.kept_estimate import estimate_summary
from rig.record.campaign import Campaign, Specimen

_SOURCE = {"file", "columns", "unused_columns", "control", "warnings"}


def summary(campaign: Campaign) -> dict[str, Any]:
    live = campaign.live if campaign.activity.owned and not campaign.owner_died else None
    told, out_of_date = present_account(campaign), campaign.owner_died or campaign.behind
    return {
        "name": campaign.plan.name,
        "state": campaign.state,
        "reason": reason(campaign),
        "cause": told.cause,
        "account": asdict(told) | {"problems": list(told.problems)},
        "simulated": campaign.simulated,
        "imported": campaign.imported,
        "safe": campaign.activity.safe and not (out_of_date or campaign.state == "running"),
        "prompt": live.prompt.text if live and live.prompt else None,
        "step": live.prompt.step if live and live.prompt else None,
        "specimen": live.prompt.specimen if live and live.prompt else None,
        "specimens": [_specimen(campaign, specimen) for specimen in campaign.specimens],
        **estimate_summary(campaign, latest_stage(campaign)),
    }


def latest_stage(campaign: Campaign) -> int:
    return campaign.stages[-1].stage if campaign.stages else 1


def reason(campaign: Campaign) -> str:
    if campaign.owner_died:
        return "Its process died. Check the machine, then use `rig resume`."
    return campaign.activity.reason


def _specimen(campaign: Campaign, specimen: Specimen) -> dict[str, Any]:
    peak_kn, trough_kn = specimen.achieved_kn or (None, None)
    return {
        "number": specimen.number,
        "id": specimen.id,
        "stage": specimen.stage,
        "load_range_kn": specimen.load_range_kn,
        "outcome": specimen.outcome,
        "cycles": campaign.cycles(specimen),
        "failure_cycle": specimen.failure_cycle,
        "uncertain_cycles": specimen.uncertain_cycles,
        "lead_in": specimen.lead_in,
        "retest_of": specimen.retest_of,
        "criterion": _criterion(campaign, specimen),
        "peak_kn": peak_kn,
        "trough_kn": trough_kn,
        "out_of_tolerance": specimen.out_of_tolerance,
        "reason": specimen.verdicts[-1].reason if specimen.verdicts else None,
        **(specimen.imported.model_dump(mode="json", include=_SOURCE) if specimen.imported else {}),
    }


def _criterion(campaign: Campaign, specimen: Specimen) -> str:
    """The one that was met, or else those that the specimen is judged by."""
    if specimen.broke and specimen.failure_cycle is not None:
        return specimen.broke.criterion
    return ", ".join(campaign.joint(specimen).criteria)
