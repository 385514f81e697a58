"""What tests in several folders need."""

import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"


def written(path, content):
    """Text is saved as UTF-8, with its line ends as they are."""
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def edited(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")
    return path


def eventually(condition, timeout_s=60):
    """The first true value that `condition` gives."""
    give_up_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < give_up_s, f"still false after {timeout_s} s"
        time.sleep(0.02)
    return result
