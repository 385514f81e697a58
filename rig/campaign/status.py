"""A campaign in brief, as `rig status --json` prints it."""

from typing import Any

from rig.campaign.programme import campaign_estimate
from rig.record.campaign import Campaign, Specimen


def summary(campaign: Campaign) -> dict[str, Any]:
    estimate = campaign_estimate(campaign, latest_stage(campaign))
    live = campaign.live if campaign.activity.owned and not campaign.owner_died else None
    return {
        "name": campaign.plan.name,
        "state": campaign.state,
        "reason": reason(campaign),
        "simulated": campaign.simulated,
        "safe": campaign.activity.safe and campaign.state not in ("running", "interrupted"),
        "prompt": live.prompt.text if live and live.prompt else None,
        "step": live.prompt.step if live and live.prompt else None,
        "specimen": live.prompt.specimen if live and live.prompt else None,
        "specimens": [_specimen(campaign, specimen) for specimen in campaign.specimens],
        "estimate": {
            "mean": estimate and estimate.mean,
            "sd": estimate and estimate.sd,
            "mean_interval": estimate and estimate.mean_interval,
            "sd_interval": estimate and estimate.sd_interval,
            "warnings": list(estimate.warnings) if estimate else [],
        },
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
        "peak_kn": peak_kn,
        "trough_kn": trough_kn,
        "out_of_tolerance": specimen.out_of_tolerance,
        "reason": specimen.verdicts[-1].reason if specimen.verdicts else None,
    }
