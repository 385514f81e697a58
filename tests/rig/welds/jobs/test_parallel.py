import socket
import threading

import pytest

from rig.errors import InputError
from rig.welds.jobs import parallel
from tests.support import UNDER_WINE


def test_results_keep_the_chunks_order_when_a_later_one_ends_first():
    def work(chunk, second_done):
        if chunk == "first":
            assert second_done.wait(30)
        second_done.set()
        return chunk

    chunks = ["first", "second"]
    assert list(parallel.on_threads(work, chunks, threading.Event(), threads=2)) == chunks


@pytest.mark.skipif(UNDER_WINE, reason="Dask waits for a coarse clock, and Wine has a fine one")
def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            list(parallel.on_cluster(pow, [2], 2, address))
