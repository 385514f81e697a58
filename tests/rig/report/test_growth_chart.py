from xml.etree import ElementTree

import pytest

from rig.record.entries import Inspected
from rig.report.figure import STRIP
from rig.report.growth_chart import growth_chart


def drawn(*fronts_mm):
    """One look each 250,000 cycles."""
    looks = [
        Inspected(specimen=1, cycle=250_000 * n, condition="cycling", lengths_mm={"front": front})
        for n, front in enumerate(fronts_mm, 1)
    ]
    svg = ElementTree.fromstring(growth_chart(looks, 20.0, 1_000_000, STRIP))
    return {text.text: text for text in svg.findall("{*}text")}, svg.findall("{*}polyline")


def test_readings_lie_where_the_axes_say_and_unseen_looks_are_left_out():
    labels, (line,) = drawn((5.0, 0.0), (None, 0.0), (15.0, 0.0))
    numbers = [float(x) for x in line.get("points").replace(",", " ").split()]
    # A label's baseline is 3 points below its tick.
    expected = [
        number
        for cycles, mm in (("250k", "5"), ("750k", "15"))
        for number in (float(labels[cycles].get("x")), float(labels[mm].get("y")) - 3)
    ]
    assert numbers == pytest.approx(expected)


def test_the_four_longest_cracks_are_named_each_in_its_own_colour():
    labels, lines = drawn((9.0, 1.0, 8.0, 0.0, 0.0, 0.0, 0.0, 7.0, 6.0))
    assert [x for x in labels if "front" in x] == ["1 front", "3 front", "8 front", "9 front"]
    assert len({line.get("stroke") for line in lines}) == 5


@pytest.mark.parametrize(("mm", "words"), [(0.0, "No crack seen"), (None, "No weld seen yet")])
def test_an_empty_chart_says_why(mm, words):
    assert words in drawn((mm,))[0]
