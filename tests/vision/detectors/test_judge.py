import numpy as np
import pytest

from vision.detectors.lines.debris import Debris
from vision.detectors.lines.grid import Grid
from vision.detectors.lines.judge import Judge
from vision.detectors.lines.line import Line
from vision.detectors.lines.shapes import Welds

GRID = Grid(np.arange(-12, 32, 0.2), np.arange(-6, 6, 0.2))
WELDS = Welds(np.array([0.0, 20.0]), np.zeros(2), 3.0)


def course(start_mm, end_mm):
    x_mm = np.linspace(start_mm, end_mm, 60)
    return Line(x_mm, 2 + 1.4 * np.exp(-((((x_mm + 10) % 20 - 10) / 3.5) ** 2)))


def doubts_at_rest(cracks, fibres):
    judge = Judge(WELDS, 20.0, (-11.0, 31.0), old_lines=[])
    debris = Debris(fibres, GRID.corridors([]), GRID)
    for _ in range(5):
        found, doubts = judge.rule(cracks, debris, shows=lambda _: 1.0, opens=lambda _: None)
    assert len(found) == len(cracks)
    return list(doubts.values())


@pytest.mark.parametrize("fibre", [course(-10, -5.5), course(5.5, 15)])
def test_a_line_that_rests_at_one_tip_is_debris(fibre):
    assert not doubts_at_rest([course(-5, 5)], [fibre])


def test_lines_at_both_tips_may_be_the_crack_itself():
    doubts = doubts_at_rest([course(-5, 5)], [course(-10, -5.5), course(5.5, 15)])
    assert doubts == ["lines of 25 mm may all be one crack"]


def test_a_line_from_one_crack_to_the_next_may_have_joined_them():
    cracks = [course(-6, 6), course(14, 26)]
    assert not doubts_at_rest(cracks, [])
    assert "may have joined" in doubts_at_rest(cracks, [course(6.5, 13.5)])[0]


@pytest.mark.parametrize("scratched", [False, True])
def test_a_line_that_lengthens_twice_is_in_doubt_unless_it_follows_a_scratch(scratched):
    def level(end_mm):
        return Line(np.linspace(19, end_mm, 60), np.full(60, 1.5))

    judge = Judge(WELDS, 20.0, (-11.0, 31.0), old_lines=[level(29)] * scratched)
    for end_mm in (25, 27.5, 30):
        _, doubts = judge.rule([level(end_mm)], Debris.none(GRID), lambda _: 1.0, lambda _: None)
    assert bool(doubts) != scratched


@pytest.mark.parametrize(("scratch_end_mm", "is_crack"), [(14.0, False), (5.0, True)])
def test_a_line_that_grows_along_a_scratch_is_a_crack_only_past_its_end(scratch_end_mm, is_crack):
    def level(end_mm, detour_mm=0.0):
        x_mm = np.linspace(-10, end_mm, 120)
        return Line(x_mm, 3.2 + detour_mm * (np.abs(x_mm + 2) < 1))

    judge = Judge(WELDS, 20.0, (-11.0, 31.0), old_lines=[level(scratch_end_mm, detour_mm=0.8)])
    for end_mm in (1, 3, 5, 7):
        found, doubts = judge.rule([level(end_mm)], Debris.none(GRID), lambda _: 1, lambda _: None)
    assert bool(found) == is_crack
    assert found or "may be a crack or debris" in doubts[0]


@pytest.mark.parametrize("arm_mm", [4.5, 7.0])
def test_a_fibre_that_lands_between_two_cracks_does_not_join_them(arm_mm):
    judge = Judge(WELDS, 20.0, (-11.0, 31.0), old_lines=[])
    apart = [course(-arm_mm, arm_mm), course(20 - arm_mm, 20 + arm_mm)]
    for lines in (apart, apart, [course(-arm_mm - 0.3, 20 + arm_mm + 0.3)]):
        found, doubts = judge.rule(lines, Debris.none(GRID), lambda _: 1, lambda _: None)
    assert [crack.line.length_mm for crack in found] == pytest.approx([2 * arm_mm + 0.6] * 2)
    assert "may have joined" in doubts[0]


@pytest.mark.parametrize("cycling", [True, False])
def test_lying_still_explains_a_line_only_while_the_load_cycles(cycling):
    judge = Judge(WELDS, 20.0, (-11.0, 31.0), old_lines=[])
    judge.note_load(cycling)
    for _ in range(4):
        _, doubts = judge.rule([course(2, 16)], Debris.none(GRID), lambda _: 1, lambda _: None)
    assert bool(doubts) != cycling
