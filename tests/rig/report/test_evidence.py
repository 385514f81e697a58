import pytest

from rig.record import entries as e
from rig.record.campaign import Specimen
from rig.report.evidence import deciding_look

FRAMES = {"front": e.Frame(original="a", annotated="b")}
LOOKS = [
    e.Inspected(
        specimen=1,
        cycle=cycle,
        condition="static" if static else "cycling",
        lengths_mm={},
        frames=frames,
    )
    for cycle, static, frames in [
        (500, False, FRAMES),
        (800, False, {}),
        (810, False, FRAMES),
        (1000, False, FRAMES),
        (1000, True, FRAMES),
        (1300, False, FRAMES),
    ]
]


@pytest.mark.parametrize(
    ("outcome", "broke_at", "chosen"),
    [("failure", 790, 2), ("runout", None, 4), ("runout", 1290, 4), ("undecided", None, 5)],
)
def test_the_frame_is_from_when_the_verdict_fell(outcome, broke_at, chosen):
    specimen = Specimen(1, "S1", 1, 1.0, False, 1400)
    specimen.apply(e.Verdict(specimen=1, outcome=outcome, reason=""))
    if broke_at:
        cycles = {"cycle": broke_at, "earliest_cycle": 0, "latest_cycle": broke_at + 10}
        specimen.apply(e.Broke(specimen=1, **cycles, weld=1, face=None))
    assert deciding_look(specimen, LOOKS, target_cycles=1000) is LOOKS[chosen]
