"""A pytest plugin that gives other projects a simulated bench.

pytest loads it wherever this package is installed, so it imports nothing until a test asks.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from rig.simulation.process import SimulatedBench

__all__ = ["simulated_bench"]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "simulated_bench(**options): options for the fixture of that name, "
        "such as controller, load_cell, seed and stepped",
    )


@pytest.fixture
def simulated_bench(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["SimulatedBench"]:
    """A bench in a process of its own, in stepped time unless `stepped=False` is given.

    Options come from `@pytest.mark.simulated_bench(...)`, the closest mark winning, and from
    indirect parametrization with a dict.
    """
    from rig.shadowing import require_own

    require_own("simulators")
    from rig.simulation import process

    options = {"stepped": True}
    for mark in reversed(list(request.node.iter_markers("simulated_bench"))):
        if mark.args:
            raise TypeError(f"simulated_bench takes named options only, not {mark.args[0]!r}")
        options |= mark.kwargs
    options |= getattr(request, "param", {})
    with process.simulated_bench(tmp_path_factory.mktemp("bench"), **options) as bench:
        yield bench
