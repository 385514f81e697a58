"""The ways in which PyVISA, left to itself, hangs or gives the answer to an earlier question."""

import socket

import pytest
import pyvisa

from drivers.errors import LinkError
from drivers.links.link import Tap
from drivers.links.visa import VisaLink
from drivers.settings import VisaSettings
from tests.drivers.fakes import BRIEF_S, CLOSE, RESET, Late, Lines

MISHAPS = {
    "silence": None,
    "late reply": Late(b"+0012345\n"),
    "half a reply": b"+0012",
    "closed peer": CLOSE,
    "reset": RESET,
    "noise": b"+00\xff2345\n",
    "two replies run together": "1,2",
    "not a number": "nan",
    "too large": "1e999",
    "empty": "",
}


@pytest.fixture
def device(keep):
    return keep(Lines({"B?": "2"}))


@pytest.fixture
def link(device, keep):
    settings = VisaSettings(driver="", resource=device.resource, timeout_s=BRIEF_S)
    link = keep(VisaLink("meter", settings, Tap()))
    link.open()
    return link


def sessions():
    return pyvisa.ResourceManager("@py").visalib.sessions


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_question_is_asked_once_and_never_answers_the_next(device, link, mishap):
    device.replies["A?"] = MISHAPS[mishap]
    with pytest.raises(LinkError, match=rf"the meter at {device.resource} .* Check its power"):
        link.number("A?")
    with pytest.raises(LinkError, match="is not connected"):
        link.number("B?")
    link.open()
    assert link.number("B?") == 2
    assert device.heard == ["A?", "B?"]


def test_a_refused_port_shows_at_the_first_question(device, link):
    device.close()
    with pytest.raises(LinkError, match="did not answer"):
        link.open()
        link.identify("335")


def test_a_line_feed_alone_does_not_end_a_reply_that_needs_both(device, keep):
    settings = VisaSettings(driver="", resource=device.resource, read_termination="\r\n")
    link = keep(VisaLink("meter", settings, Tap()))
    link.open()
    with pytest.raises(LinkError, match="cut off"):
        link.number("B?")


def test_a_write_is_not_held_back_for_the_one_before(link):
    newest = list(sessions().values())[-1]
    assert newest.interface.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_reconnecting_leaves_nothing_behind(link):
    before = len(sessions())
    for _ in range(20):
        link.open()
    assert len(sessions()) == before


def test_a_resource_that_is_none_is_named():
    with pytest.raises(LinkError, match="`resource`"):
        VisaLink("meter", VisaSettings(driver="", resource="nonsense"), Tap()).open()
