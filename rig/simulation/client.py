"""The simulated bench's control channel, raising the errors that `rig` exports."""

from typing import Any

from rig.errors import EquipmentError, InputError
from simulators.client import SimulatorClient, SimulatorError, SimulatorRefusal


class BenchClient(SimulatorClient):
    """A refused request is an `InputError`, and a bench that is gone an `EquipmentError`."""

    def _ask(self, request: str, **arguments: object) -> Any:
        try:
            return super()._ask(request, **arguments)
        except SimulatorRefusal as error:
            raise InputError(str(error)) from None
        except SimulatorError as error:
            raise EquipmentError(str(error)) from None
