import socket

import pytest

from rig.web.server import choose_gate, link


def test_beyond_loopback_there_is_always_a_token():
    assert [choose_gate(host, None).token for host in ("127.0.0.1", "::1")] == [None, None]
    tokens = {choose_gate(host, None).token for host in ("0.0.0.0", "", "::", "bench.example")}
    assert len(tokens) == 4
    assert min(map(len, tokens)) >= 24


def test_the_link_holds_the_token():
    assert link("::1", 80, "abc") == "http://[::1]:80/?token=abc"


@pytest.mark.parametrize(
    ("folder", "flags", "words"),
    [(".", (), "--port"), (".", ("--token", "short"), "--token"), ("plan.toml", (), "is a file")],
)
def test_what_cannot_be_served_gets_one_message(rig, tmp_path, folder, flags, words):
    (tmp_path / "plan.toml").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = rig("serve", tmp_path / folder, "--port", taken.getsockname()[1], *flags)
    assert (ended.returncode, words in ended.stderr) == (2, True)
