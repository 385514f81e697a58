import cv2
import numpy as np
import pytest
from pytest import approx

from tests.vision.steel import PX_PER_MM, eyebrow, photograph, steel, turned
from vision.detectors.crack_detector import CrackDetector

Y_MM, X_MM = np.mgrid[:200, :460] / PX_PER_MM
TANGENT_FIBRE = [(2, 6.2), (26, 6.9)]


def near(*lengths_mm):
    return approx(lengths_mm, abs=0.5)


@pytest.fixture
def detector():
    return CrackDetector(photograph(steel(), seed=99), 2, 20.0)


def lengths(detector, *scenes):
    return [detector.measure([photograph(scene, n)]).lengths_mm for n, scene in enumerate(scenes)]


@pytest.mark.parametrize("gain", [0.5, 1.5])
@pytest.mark.parametrize("side", [-1, 1])
def test_dark_and_bright_cracks_on_either_side(detector, gain, side):
    scene = steel(eyebrow(1, 14, side=side), eyebrow(2, 4, side=-side), gain=gain)
    view = detector.measure([photograph(scene)])
    assert view.lengths_mm == near(14, 4)
    (crack,) = [crack for crack in view.cracks if crack.welds == (1,)]
    assert (crack.start_mm, crack.end_mm, crack.side) == approx((-7, 7, side), abs=0.3)


def test_the_specimen_may_move_and_the_light_drift(detector):
    scene = steel(eyebrow(2, 16)) * (0.5 + X_MM / 60)
    view = detector.measure([photograph(scene, shift_px=(7.4, -18.6), turn_deg=1.2)])
    assert view.lengths_mm == near(0, 16)


@pytest.mark.parametrize(
    ("degrees", "expected"), [(25, (15, 0)), (90, (0, 15)), (-70, (15, 0)), (180, (0, 15))]
)
def test_welds_count_from_the_left_or_the_top_at_any_rotation(degrees, expected):
    detector = CrackDetector(turned(photograph(steel(), 1), degrees), 2, 20.0)
    frame = turned(photograph(steel(eyebrow(1, 15))), degrees)
    assert detector.measure([frame]).lengths_mm == near(*expected)


@pytest.mark.parametrize("times", [0.6, 1.7, 3.3])
def test_any_magnification(times):
    reference, frame = (
        cv2.resize(photograph(scene, n), None, fx=times, fy=times, interpolation=cv2.INTER_CUBIC)
        for n, scene in enumerate([steel(), steel(eyebrow(1, 15), thickness=2)])
    )
    # The thick pen's round ends add to the length.
    assert CrackDetector(reference, 2, 20.0).measure([frame]).lengths_mm == near(15.2, 0)


@pytest.mark.parametrize(("degrees", "stated"), [(0, None), (90, None), (40, -40)])
def test_one_weld(degrees, stated):
    reference = turned(photograph(steel(welds=1), 1), degrees)
    detector = CrackDetector(reference, 1, 20.0, px_per_mm=10, row_angle_deg=stated)
    frame = turned(photograph(steel(eyebrow(1, 15), welds=1)), degrees)
    assert detector.measure([frame]).lengths_mm == near(15)


def glare(x_mm, y_mm):
    return 130 * np.exp(-((X_MM - x_mm) ** 2 + (Y_MM - y_mm) ** 2) / 20)


@pytest.mark.parametrize("x_mm", [10, 16, 23, 30])
def test_a_round_patch_of_glare_is_no_weld_mark(x_mm):
    detector = CrackDetector(photograph(0.6 * steel() + glare(x_mm, 9)), 2, 20.0)
    assert detector.positions_px == approx(np.array([(130, 100), (330, 100)]), abs=1.5)


def test_a_shadow_that_has_left_smooth_steel_since_the_reference_hides_nothing():
    def smooth(scene):
        return np.where(abs(steel() - 140) < 30, scene * (140 / steel()) ** 0.8, scene)

    shadow = 0.75 + 0.25 * np.tanh((Y_MM - 5.8) / 0.3)
    detector = CrackDetector(photograph(smooth(steel()) * shadow, 99), 2, 20.0)
    assert lengths(detector, smooth(steel(eyebrow(1, 14)))) == [near(14, 0)]


def test_steel_that_lay_under_glare_in_the_reference_has_not_gone_dark():
    detector = CrackDetector(photograph(0.25 * steel() + 1.4 * glare(21, 8), 99), 2, 20.0)
    assert lengths(detector, 0.25 * steel(eyebrow(1, 14), gain=0.1)) == [near(14, 0)]


@pytest.mark.parametrize(
    ("line", "gain", "welds"),
    [(eyebrow(2, 14), 0.4, [2]), (eyebrow(1, 14, side=1), 1.6, [1]), (TANGENT_FIBRE, 0.4, [])],
)
def test_a_crack_in_the_reference_is_noticed(line, gain, welds):
    assert CrackDetector(photograph(steel(line, gain=gain)), 2, 20.0).already_cracked() == approx(
        dict.fromkeys(welds, 14), abs=1
    )


def test_cracks_that_meet_are_one_and_cracks_that_nearly_meet_are_two(detector):
    apart = steel(eyebrow(1, 9, 9.5), eyebrow(2, 9.5, 8))
    joined = steel(eyebrow(1, 9, 10), eyebrow(2, 10, 8))
    assert lengths(detector, apart, joined) == [near(18.5, 17.5), near(37, 37)]


def test_cracks_on_opposite_sides_do_not_join(detector):
    assert lengths(detector, steel(eyebrow(1, 22), eyebrow(2, 22, side=1))) == [near(22, 22)]


def test_a_wide_open_gap_is_a_crack(detector):
    scene = steel(eyebrow(1, 11, 31), gain=0.1, thickness=18)
    assert min(lengths(detector, scene)[0]) > 40


@pytest.mark.parametrize("gap_mm", [1, 3.5, 12])
def test_a_parted_sheet_is_cracked_right_across(detector, gap_mm):
    beyond_mm = np.interp(X_MM, *eyebrow(1, 13, 33).T) - Y_MM
    scene = np.where((beyond_mm > 0) & (beyond_mm < gap_mm), 25, steel())
    assert lengths(detector, scene) == [near(46, 46)]


@pytest.mark.parametrize("y_mm", [5, 7])
def test_a_black_cable_along_the_row_is_no_parting(detector, y_mm):
    scene = np.where(abs(Y_MM - y_mm) < 1.1, 25, steel())
    seen = lengths(detector, *[scene] * 4, steel())
    assert not any(first or second for first, second in seen)
    assert seen[-1] == (0, 0)


def test_an_old_scratch_is_no_crack():
    scratched = steel(TANGENT_FIBRE)
    detector = CrackDetector(photograph(scratched, 1), 2, 20.0)
    assert detector.measure([photograph(0.7 * scratched, shift_px=(2.5, 3.5))]).lengths_mm == (0, 0)


@pytest.mark.parametrize("first_mm", [5, 12])
def test_a_crack_in_the_reference_is_measured_as_it_grows(first_mm):
    detector = CrackDetector(photograph(steel(eyebrow(1, first_mm)), 99), 2, 20.0)
    grown_mm = [first_mm + 3, first_mm + 5, first_mm + 7]
    seen = lengths(detector, *(steel(eyebrow(1, mm)) for mm in grown_mm))
    assert seen == [near(mm, 0) for mm in grown_mm]


@pytest.mark.parametrize("softness_mm", [0.1, 0.3, 1.0])
def test_a_shadows_edge_is_no_crack_and_hides_none(detector, softness_mm):
    shadow = 0.75 + 0.25 * np.tanh((Y_MM - 6.2 - X_MM / 50) / softness_mm)
    seen = lengths(detector, *[steel() * shadow] * 4, steel(eyebrow(1, 14)) * shadow)
    assert seen == [(0, 0)] * 4 + [near(14, 0)]


def test_a_crack_may_turn_from_dark_to_bright_and_vanish_for_a_stretch(detector):
    crack = eyebrow(1, 18)
    scene = steel(crack[:30], crack[62:]) * steel(crack[30:52], gain=1.6) / steel()
    assert lengths(detector, scene) == [near(18, 0)]


def test_a_crack_whose_crown_is_lost_on_the_rim_is_whole(detector):
    crack = eyebrow(1, 18)
    assert lengths(detector, steel(crack[:42], crack[58:])) == [near(18, 0)]


def test_neighbours_may_pass_each_other_without_joining(detector):
    ahead = eyebrow(1, 7, 14)
    ahead[:, 1] += np.clip(ahead[:, 0] - 17, 0, 4) * 0.3
    assert lengths(detector, steel(ahead, eyebrow(2, 10, 5))) == [near(21, 15)]


def test_noise_widens_the_tolerance_and_forbids_ruling_out_a_crack():
    def view(noise_grey):
        noises = np.random.default_rng(1).normal(0, noise_grey, (2, *X_MM.shape))
        scenes = steel(), steel(eyebrow(1, 16), gain=0.55)
        reference, frame = (photograph(s + n) for s, n in zip(scenes, noises, strict=True))
        return CrackDetector(reference, 2, 20.0).measure([frame]).lengths

    (clean, nothing), (noisy, unsure) = view(0), view(28)
    assert clean.tolerance_mm < 0.7 < noisy.tolerance_mm
    assert noisy.mm == approx(16, abs=noisy.tolerance_mm)
    assert nothing.doubt is None
    assert "noisy" in unsure.doubt


def test_glare_is_no_crack(detector):
    glare = 90 * np.exp(-(((X_MM - 13) / 7) ** 2) - ((Y_MM - 6.5) / 2.5) ** 2)
    assert lengths(detector, steel() + glare) == [(0, 0)]


@pytest.mark.parametrize("fibre", [TANGENT_FIBRE, [(3, 4.3), (40, 4.7)]])
def test_a_long_fibre_is_in_doubt_until_it_is_seen_not_to_grow(detector, fibre):
    views = [detector.measure([photograph(steel(fibre), seed)]) for seed in range(4)]
    assert [view.lengths_mm for view in views] == [(0, 0)] * 4
    assert [any(each.doubt for each in view.lengths) for view in views] == [
        True,
        True,
        False,
        False,
    ]


def test_a_curled_fibre_that_arches_over_a_weld_is_no_crack(detector):
    x = np.linspace(-11, 11)
    curl = np.column_stack([13 + x, 6.4 + 0.035 * x**2])
    assert lengths(detector, *[steel(curl)] * 4) == [(0, 0)] * 4


def test_a_fibre_at_a_tip_does_not_lengthen_the_crack(detector):
    crack = eyebrow(1, 10)
    seen = lengths(detector, steel(crack), *[steel(crack, [crack[-1], (29, 5)])] * 5)
    assert seen[-1] == near(10, 0)
    assert all(first is None or first < 11 for first, _ in seen)


def test_a_growing_crack_that_reaches_a_fibre_does_not_leap(detector):
    fibre = [(20.5, 7.9), (24, 7)]
    seen = lengths(
        detector, *(steel(eyebrow(1, mm), fibre) for mm in (5, 7, 9, 11, 13, 15, 15, 15))
    )
    assert all(first is None or first < 16 for first, _ in seen)
    assert seen[-1] == near(15, 0)


def test_a_fibre_that_was_taken_for_an_arm_is_forgotten_once_it_has_gone(detector):
    fouled = steel(eyebrow(1, 5, 9))
    seen = lengths(detector, fouled, fouled, *[steel(eyebrow(1, 10))] * 5)
    assert seen[2] == (None, 0)
    assert seen[-1] == near(10, 0)


def test_a_tip_that_was_seen_to_grow_is_never_forgotten(detector):
    lengths(detector, *(steel(eyebrow(1, mm)) for mm in (8, 10, 12, 14, 16, 16)))
    assert lengths(detector, *[steel(eyebrow(1, 8, 4))] * 5)[-1] == (None, 0)


def test_a_new_crack_at_the_end_of_a_fibre_is_not_as_long_as_both(detector):
    fibre = [eyebrow(1, 5)[-1], (27, 7.2)]
    seen = lengths(detector, steel(), *(steel(eyebrow(1, mm), fibre) for mm in (5, 7, 9)))
    assert seen[-1] == approx((9, 0), abs=1)


def test_a_tip_that_stalls_while_its_twin_grows_may_be_further_on(detector):
    lengths(detector, *(steel(eyebrow(1, mm)) for mm in (8, 10, 12, 14, 16)))
    *_, stalled = (
        detector.measure([photograph(steel(eyebrow(1, 8, right)))]).lengths[0] for right in (9, 10)
    )
    # It shows 18 mm, and is 20 mm if both tips kept pace.
    assert (
        stalled.mm - stalled.tolerance_mm < 18 < stalled.mm < 20 < stalled.mm + stalled.tolerance_mm
    )


def test_between_whole_searches_a_crack_elsewhere_is_still_found(detector):
    def look(*cracks):
        return detector.measure([photograph(steel(*cracks), n) for n in range(3)]).lengths_mm

    assert look(eyebrow(1, 8)) == near(8, 0)
    assert look(eyebrow(1, 12), eyebrow(2, 9, side=1)) == near(12, 9)


def test_a_straight_crack_is_believed_because_it_grows(detector):
    scenes = [steel([(13 - half, 6.5), (13 + half, 6.5)]) for half in range(1, 12)]
    assert lengths(detector, *scenes)[-1] == near(22, 0)


@pytest.mark.parametrize("static", [True, False])
def test_a_line_that_has_grown_is_debris_only_if_it_then_rests_while_cycling(detector, static):
    *earlier, last = (steel([(13 - half, 6.5), (13 + half, 6.5)]) for half in (5, 8, 11))
    lengths(detector, *earlier)
    doubts = [detector.measure([photograph(last, n)], static).lengths[0].doubt for n in range(9)]
    assert "22 mm has grown" in doubts[4]
    assert bool(doubts[-1]) == static


def test_a_straight_line_in_the_reference_is_a_crack_once_it_grows():
    first, *later = (steel([(13 - half, 6.5), (13 + half, 6.5)]) for half in range(6, 12))
    assert lengths(CrackDetector(photograph(first, 99), 2, 20.0), *later)[-1] == near(22, 0)


def test_a_fibre_that_comes_into_view_all_but_at_once_has_not_grown(detector):
    scenes = [steel([(6, 6.5), (6 + mm, 6.5)]) for mm in (9, 16, 16.8, 17.6, 17.6)]
    assert lengths(detector, *scenes)[-1] == (0, 0)


def test_a_lopsided_crack_is_believed_because_it_grows(detector):
    scenes = [steel(eyebrow(1, 3, right)) for right in range(3, 15)]
    assert lengths(detector, *scenes)[-1] == near(17, 0)


@pytest.mark.parametrize("grey", [0, 60, 140, 255])
def test_a_covered_weld_is_unknown(detector, grey):
    scene = np.where(X_MM > 26, grey, steel(eyebrow(1, 8), eyebrow(2, 8)))
    view = detector.measure([photograph(scene)])
    assert view.lengths_mm == (approx(8, abs=0.5), None)
    assert any(start < 17 and end > 23 for start, end in view.hidden_mm)


def test_a_covered_tip_makes_the_length_unknown(detector):
    scene = np.where(abs(X_MM - 22) < 4, 130, steel(eyebrow(1, 16)))
    assert lengths(detector, scene)[0][0] is None


def test_a_long_crack_that_closes_is_unknown_not_gone(detector):
    cracked = steel(eyebrow(1, 15))
    assert lengths(detector, cracked, cracked, steel())[-1] == (None, 0)


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (np.zeros_like, "no weld mark"),
        (lambda gray: gray[:, :400], "400 x 200"),
        (lambda gray: cv2.GaussianBlur(gray, (0, 0), 3), "out of focus"),
    ],
)
def test_an_unusable_frame_says_why(detector, spoil, problem):
    view = detector.measure([spoil(photograph(steel(eyebrow(1, 15))))])
    assert view.lengths_mm == (None, None)
    assert problem in view.problem


@pytest.mark.parametrize("known", [False, True])
def test_a_burst_is_measured_where_the_crack_is_plainest(detector, known):
    burst = [photograph(steel(eyebrow(2, 12), gain=g), n) for n, g in enumerate((1, 0.5, 0.8))]
    for _ in range(2 * known):
        detector.measure(burst[1:2])
    view = detector.measure(burst)
    assert (view.frame, view.lengths_mm) == (1, near(0, 12))


def test_the_drawing_lies_on_the_crack_and_leaves_the_frame_alone(detector):
    frame = photograph(steel(eyebrow(1, 14)), shift_px=(0, 10))
    before = frame.copy()
    drawn = detector.draw(frame, detector.measure([frame])).astype(int)
    assert np.array_equal(frame, before)
    rows, columns = np.nonzero(drawn[..., 2] - drawn[..., 0] > 100)
    assert (columns.min(), columns.max(), rows.min()) == approx((60, 200, 75), abs=6)


def test_tips_that_seem_to_touch_too_soon_are_two_cracks_in_doubt(detector):
    lengths(detector, *(steel(eyebrow(1, mm), eyebrow(2, mm)) for mm in (15, 17)))
    (first, second) = detector.measure([photograph(steel(eyebrow(1, 9.6, 29.6)))]).lengths
    assert (first.mm, second.mm) == near(19.2, 19.2)
    assert "may have joined" in first.doubt


def test_a_bridged_gap_closes_only_as_fast_as_the_outer_tips_move(detector):
    lengths(detector, *(steel(eyebrow(1, mm), eyebrow(2, mm)) for mm in (14, 16)))
    seen = lengths(detector, *(steel(eyebrow(1, arm, 20 + arm)) for arm in (8.1, 8.1, 9, 10.2)))
    assert seen == [near(16.2, 16.2), near(16.2, 16.2), near(18, 18), near(40.4, 40.4)]


def test_a_scratch_that_changing_light_brings_out_bit_by_bit_is_no_crack():
    scratch = steel([(2, 6.5), (24, 6.5)])
    detector = CrackDetector(photograph(scratch, 99), 2, 20.0)
    darker = [scratch * steel([(13 - mm, 6.5), (13 + mm, 6.5)]) / steel() for mm in range(2, 12)]
    assert lengths(detector, *darker)[-1] == (0, 0)
