import selectors
import socket

import pytest

from simulators.wire.framing import serve_line
from simulators.wire.link import Link
from tests.support import UNDER_WINE


class Echo:
    """A link in real time, but on a clock and a loop that the test turns by hand."""

    def __init__(self):
        self.now_s = 0.0
        self.selector = selectors.DefaultSelector()
        self.link = Link(self.selector, self.serve, lambda: self.now_s, stepped=False)
        self.client = socket.create_connection(("127.0.0.1", self.link.port), timeout=5)
        self.turn()

    def serve(self, buffer):
        return serve_line(buffer, lambda line: f"{line}\r\n".encode())

    def turn(self):
        for key, _ in self.selector.select(5):
            key.data()

    def send(self, data):
        self.client.sendall(data)
        self.turn()

    def silent(self):
        with selectors.DefaultSelector() as selector:
            selector.register(self.client, selectors.EVENT_READ)
            return not selector.select(0.02)


@pytest.fixture
def echo():
    echo = Echo()
    yield echo
    echo.client.close()
    echo.link.close()
    echo.selector.close()


def test_a_request_may_come_in_pieces(echo):
    echo.send(b"76")
    assert echo.silent()
    echo.send(b"80\n")
    assert echo.client.recv(99) == b"7680\r\n"


def test_a_pulled_cable_loses_requests_and_keeps_the_connection(echo):
    echo.link.start_trouble("dropped")
    echo.send(b"lost\n")
    echo.link.end_trouble("dropped")
    echo.send(b"heard\n")
    assert echo.client.recv(99) == b"heard\r\n"


def test_a_late_reply_still_comes(echo):
    echo.link.start_trouble("late", delay_s=3.0)
    echo.send(b"old\n")
    assert echo.silent()
    echo.now_s = echo.link.next_release_s()
    echo.link.release()
    assert (echo.now_s, echo.client.recv(99)) == (3.0, b"old\r\n")


@pytest.mark.parametrize(
    ("trouble", "reply"), [("half-frame", b"+0012"), ("garbled", b"\xfe\xd7\xff\xeb" * 2 + b"\r\n")]
)
def test_damaged_replies(echo, trouble, reply):
    echo.link.start_trouble(trouble)
    echo.send(b"+0012345\n")
    assert echo.client.recv(99) == reply


@pytest.mark.skipif(UNDER_WINE, reason="Wine closes a socket cleanly when it is told to reset it")
def test_a_reset_is_not_a_clean_close(echo):
    echo.link.start_trouble("reset")
    with pytest.raises(ConnectionResetError):
        echo.client.recv(99)
    assert not echo.link.heard


def test_a_stream_that_nobody_reads_loses_whole_blocks_and_never_blocks(echo):
    block, blocks = bytes(50_000), 1000
    for _ in range(blocks):
        echo.link.broadcast(block)
    received = 0
    while not echo.silent():
        received += len(echo.client.recv(1 << 20))
        echo.link.release()
    assert 0 < received < blocks * len(block)
    assert received % len(block) == 0
