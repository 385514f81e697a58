"""Fatigue tests of spot-welded joints.

The names below, `rig.devices` and `rig.testing` are the public interface; see docs/python.md.
Each is imported when first used, so that the command and the pytest plugin start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "rig.errors": ("RigError", "InputError", "EquipmentError", "UnsafeError"),
    "rig.api": (
        "run_campaign",
        "resume_campaign",
        "campaign_status",
        "give_verdict",
        "confirm",
        "pause",
        "stop",
    ),
    "rig.importing.campaign": ("import_recordings",),
    "rig.checkup": ("check_bench",),
    "rig.simulation.process": ("simulated_bench", "SimulatedBench"),
    "rig.report.campaign": ("write_report",),
    "rig.tables.results": ("read_results",),
    "rig.stats.analysis": ("analyze",),
    "rig.stats.groups": ("compare_groups",),
    "rig.schedule.advice": ("next_load",),
    "rig.stats.multiweld": ("predict_joint",),
    "rig.review.api": ("review_footage",),
    "rig.welds.weld": ("Weld",),
    "rig.welds.sn": ("Curve", "Curves", "Factor", "Factors"),
    "rig.welds.rupp": ("weld_stress",),
    "rig.welds.jobs.lives": ("predict_lives",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = [
    "Curve",
    "Curves",
    "EquipmentError",
    "Factor",
    "Factors",
    "InputError",
    "RigError",
    "SimulatedBench",
    "UnsafeError",
    "Weld",
    "analyze",
    "campaign_status",
    "check_bench",
    "compare_groups",
    "confirm",
    "give_verdict",
    "import_recordings",
    "next_load",
    "pause",
    "predict_joint",
    "predict_lives",
    "read_results",
    "resume_campaign",
    "review_footage",
    "run_campaign",
    "simulated_bench",
    "stop",
    "weld_stress",
    "write_report",
]

if TYPE_CHECKING:
    from rig.api import (
        campaign_status,
        confirm,
        give_verdict,
        pause,
        resume_campaign,
        run_campaign,
        stop,
    )
    from rig.checkup import check_bench
    from rig.errors import EquipmentError, InputError, RigError, UnsafeError
    from rig.importing.campaign import import_recordings
    from rig.report.campaign import write_report
    from rig.review.api import review_footage
    from rig.schedule.advice import next_load
    from rig.simulation.process import SimulatedBench, simulated_bench
    from rig.stats.analysis import analyze
    from rig.stats.groups import compare_groups
    from rig.stats.multiweld import predict_joint
    from rig.tables.results import read_results
    from rig.welds.jobs.lives import predict_lives
    from rig.welds.rupp import weld_stress
    from rig.welds.sn import Curve, Curves, Factor, Factors
    from rig.welds.weld import Weld

    __version__: str
else:  # Hidden from type checkers, which would take any misspelt name for an attribute.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("fatigue-rig")
        if name not in _HOME_OF:
            raise AttributeError(f"module 'rig' has no attribute {name!r}")
        try:
            return getattr(import_module(_HOME_OF[name]), name)
        except ImportError:
            for package in ("drivers", "vision", "simulators"):
                import_module("rig.shadowing").require_own(package)
            raise


def __dir__() -> list[str]:
    return __all__
