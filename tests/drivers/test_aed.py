"""Commands and formats are from HBM's AD101B and AD104 manuals."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.aed import Words
from drivers.errors import DeviceError, LinkError
from tests.drivers.fakes import BRIEF_S, Frames, build

RATED, MINUS_HALF = bytes.fromhex("4E 20 00 00"), bytes.fromhex("D8 F0 00 00")
REPLIES = {
    b"STP;": RATED[1:] + b"0\r\n\0" + RATED,  # The end of an earlier stream.
    b"BDR?;": b"38400,1\r\n",
    **dict.fromkeys([b"NOV0;", b"COF0;", b"ASF0;", b"ICR0;", b"ICR2;"], b"0\r\n"),
}


@pytest.fixture
def device(keep):
    return keep(Frames(REPLIES, b";"))


@pytest.fixture
def connect(device, keep):
    def connect(**settings):
        cell = keep(build("load_cell", "aed", port=device.url, rated_kn=20, **settings))
        cell.connect()
        device.wait_for(b"MSV?0;")
        return cell

    return connect


def test_turns_the_filter_off_and_reads_signed_values(device, connect):
    cell = connect()
    device.push(RATED + MINUS_HALF)
    assert b"".join(device.heard) == b";STP;BDR?;NOV0;COF0;ASF0;ICR0;MSV?0;"
    assert cell.read(2).load_kn.tolist() == [20, -10]


def test_a_slower_stream_with_line_ends(device, connect):
    cell = connect(rate_hz=150, stream_crlf=True)
    device.push(RATED + b"\r\n")
    assert b"ICR2;" in device.heard
    assert cell.read(1).load_kn.tolist() == [20]


def test_the_end_of_the_range_is_an_overload(device, connect):
    cell = connect()
    device.push(bytes.fromhex("7F FF FF 00 80 00 00 00"))
    samples = cell.read(2)
    assert samples.overload and samples.lost == 2


def test_a_slipped_stream_is_an_error(device, connect):
    cell = connect()
    device.push(RATED[1:] + RATED * 2)
    with pytest.raises(LinkError, match="out of step"):
        cell.read(2)


def test_a_filter_that_stays_on_is_an_error(device, connect):
    device.replies[b"ASF0;"] = b"?\r\n"
    with pytest.raises(DeviceError, match="refused ASF0"):
        connect()


def test_a_locked_scale_is_a_warning(device, connect):
    device.replies[b"NOV0;"] = b"?\r\n"
    assert connect().check()[-1].level == "warning"


def test_a_cut_off_reply_is_not_taken(device, connect):
    device.replies[b"COF0;"] = b"0"
    with pytest.raises(LinkError, match="no whole reply"):
        connect(timeout_s=BRIEF_S)


@pytest.mark.parametrize(
    ("settings", "cause"), [({"model": "AD104"}, "one of 100, 50"), ({"baud": 19200}, "26400 baud")]
)
def test_a_rate_that_cannot_be_had_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        build("load_cell", "aed", port="COM3", rated_kn=20, **settings)


counts = st.lists(st.integers(-70_000, 70_000).map(lambda n: n | 1), min_size=14, max_size=30)


def parse(stream, chunk_size):
    words, values = Words(), []
    for at in range(0, len(stream), chunk_size):
        if (taken := words.take(stream[at : at + chunk_size])) is None:
            return values, "slipped"
        values += taken.tolist()
    return values, "in step"


def encode(values):
    return b"".join(value.to_bytes(3, "big", signed=True) + b"\0" for value in values)


@given(counts, st.integers(1, 40))
def test_values_come_through_however_they_are_split(values, chunk_size):
    assert parse(encode(values), chunk_size) == (values, "in step")


@given(counts, st.integers(4, 15), st.integers(1, 40))
def test_a_lost_byte_never_makes_a_wrong_number_even_at_small_loads(values, lost, chunk_size):
    stream = encode(values)
    found, state = parse(stream[:lost] + stream[lost + 1 :], chunk_size)
    assert (found, state) == (values[: len(found)], "slipped")


@given(st.binary(max_size=200), st.integers(1, 40))
def test_noise_gives_no_more_values_than_it_has_room_for(noise, chunk_size):
    assert len(parse(noise, chunk_size)[0]) <= len(noise) // 4
