import math
from dataclasses import replace

import pytest
from pytest import approx

from simulators.render import Mount, Renderer
from simulators.scene import Crack, Scene
from vision.cameras.sources.frame import Frame
from vision.detectors.crack_detector import CrackDetector

SOUND = Scene(3, 1, 2, 20.0, 41.0, (), lambda _: 0.8)


def cycling(time_s):
    return 0.55 + 0.45 * math.sin(2 * math.pi * 25 * time_s)


def cracked(length_mm, opening=cycling):
    crack = Crack("front", 1, 10.5 - length_mm / 2, 10.5 + length_mm / 2, 1)
    return replace(SOUND, cracks=(crack,), opening=opening)


def watching(reference=SOUND, predicted=False, **looks):
    """A function that measures weld 1 in a burst of a scene."""
    renderer = Renderer(Mount("front", px_per_mm=12, **looks), SOUND)

    def shoot(scene, time_s):
        return Frame(renderer.jpeg(renderer.frame(scene, time_s), time_s)).gray

    detector = CrackDetector(shoot(reference, 0), 2, 20.0, predicted=predicted)
    return lambda scene, frames=6: detector.measure(
        [shoot(scene, 10 + frame / 30) for frame in range(frames)]
    ).lengths[0]


@pytest.mark.parametrize(("shows_lines", "source"), [(True, "both"), (False, "opening")])
def test_either_witness_measures_a_crack(shows_lines, source):
    length = watching(painted=True, shows_lines=shows_lines)(cracked(17))
    assert (length.mm, length.source, length.doubt) == (approx(17, abs=1), source, None)


@pytest.mark.parametrize(("first_mm", "last_mm"), [((17,), approx(19, abs=1)), ((21, 0, 17), None)])
def test_in_predicted_video_an_opening_counts_only_if_it_stays(first_mm, last_mm):
    """The seams between an encoder's blocks come and go."""
    measure = watching(predicted=True, painted=True, shows_lines=False)
    first, *_, last = (measure(cracked(mm)) for mm in (*first_mm, 19))
    assert (first.mm, last.mm) == (None, last_mm)
    assert "compression" in first.doubt


def test_a_crack_with_no_line_is_not_gone_when_nothing_moves():
    measure = watching(painted=True, shows_lines=False)
    for _ in range(2):
        opened = measure(cracked(17))
    held = cracked(17, SOUND.opening)
    assert measure(held, frames=2) == opened
    assert measure(held, frames=6).mm is None


@pytest.mark.parametrize("load", [0.1, 0.4, 1.0])
@pytest.mark.parametrize("first_mm", [0, 12])
def test_the_reference_may_fall_anywhere_in_the_loads_cycle(first_mm, load):
    measure = watching(cracked(first_mm, lambda _: load))
    seen = {mm: measure(cracked(mm), frames=3) for mm in (first_mm, 14, 16, 18)}
    for true_mm, length in seen.items():
        assert length.mm == approx(true_mm, abs=max(1, length.tolerance_mm or 0))
    assert [seen[mm].mm for mm in (16, 18)] == approx([16, 18], abs=1)


def test_a_new_crack_is_seen_at_once_after_many_quiet_looks():
    measure = watching()
    assert [measure(cracked(0), frames=3).mm for _ in range(2)] == [0, 0]
    assert measure(cracked(10), frames=3).mm == approx(10, abs=1)


@pytest.mark.parametrize("number", [8, 21, 63])
def test_a_straight_scratch_across_a_rim_is_no_crack_in_the_reference(number):
    scene = replace(SOUND, seed=1000, number=number)
    frame = Renderer(Mount("front", px_per_mm=8, harsh=True), scene).frame(scene, 0)
    assert CrackDetector(frame, 2, 20.0).already_cracked() == {}
