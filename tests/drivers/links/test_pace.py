import pytest

from drivers.links import pace
from drivers.links.pace import Pace


@pytest.fixture(autouse=True)
def time(monkeypatch, clock):
    clock.now_s = 100.0
    clock.monotonic = clock
    clock.sleep = lambda seconds: setattr(clock, "now_s", clock.now_s + seconds)
    monkeypatch.setattr(pace, "time", clock)
    return clock


def taken_s(time, paced, messages):
    start_s = time.now_s
    for _ in range(messages):
        paced.wait()
    return time.now_s - start_s


def test_a_few_go_at_once_and_the_rest_at_the_rate(time):
    paced = Pace(50, 10)
    assert taken_s(time, paced, 10) == 0
    assert taken_s(time, paced, 101) == pytest.approx(2.0)


def test_a_stop_waits_for_nothing_but_a_run_of_other_stops(time):
    paced = Pace(50, 10)
    taken_s(time, paced, 30)
    with paced.hurry():
        assert taken_s(time, paced, 12) == 0
        assert taken_s(time, paced, 200) > 3.5
    assert taken_s(time, paced, 1) > 0.4
