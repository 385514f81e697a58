import json

import pytest


@pytest.fixture
def answers(rig):
    """What a command that must succeed prints with `--json`."""

    def run(*arguments):
        finished = rig(*arguments, "--json")
        assert finished.returncode == 0, finished.stderr
        return [json.loads(line) for line in finished.stdout.splitlines()]

    return run
