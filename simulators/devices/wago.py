"""A WAGO 750 coupler with its communication watchdog.

Output 0 lets the oil on. Input 0 is high while the guard is closed, and input 1 while the
emergency stop is out.
"""

import math
from collections.abc import Sequence

from simulators.devices.roles import LOOPBACK, Controller, Interlock, Table
from simulators.machine import EMERGENCY_STOP
from simulators.wave import ROUNDING
from simulators.wire import modbus
from simulators.wire.modbus import DEVICE_FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusException

POINTS = 16
OUTPUTS_READ_BACK = 512
TIME, MASK, TRIGGER, STATE = 0x1000, 0x1001, 0x1003, 0x1006
RESTART, STOP, CLOSE_ON_EXPIRY, ALTERNATIVE = 0x1007, 0x1008, 0x1009, 0x100A
CONSTANT = 0x2002
OFF, RUNNING, EXPIRED = range(3)
TIME_UNIT_S = 0.1


class Wago(Interlock, modbus.Registers):
    functions = frozenset({1, 2, 3, 4, 5, 6, 15, 16})

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._machine = controller.machine
        self._settings = {TIME: 100, MASK: 0xFFFF, TRIGGER: 0, CLOSE_ON_EXPIRY: 0, ALTERNATIVE: 0}
        self._state = OFF
        self.left_s = math.inf
        self._set_outputs([False] * POINTS)

    def serve(self, buffer: bytearray) -> bytes | None:
        return modbus.serve_tcp(buffer, self)

    def settings(self, port: int) -> Table:
        return {"driver": "wago750", "host": LOOPBACK, "port": port}

    @property
    def watchdog(self) -> str:
        return ("off", "running", "expired")[self._state]

    def age(self, seconds: float) -> bool:
        self.left_s -= seconds
        if self.left_s > ROUNDING:
            return False
        self._state, self.left_s = EXPIRED, math.inf
        self._set_outputs([False] * POINTS)
        return bool(self._settings[CLOSE_ON_EXPIRY])

    def on_request(self, function: int, address: int) -> None:
        if self._settings[ALTERNATIVE]:
            # The trap: this type does not latch, and any request at all feeds it.
            self._feed()
        elif self._state == RUNNING and self._settings[MASK] >> (function - 1) & 1:
            self._feed()
        elif self._state == EXPIRED and not TIME <= address <= ALTERNATIVE:
            raise ModbusException(DEVICE_FAILURE)

    def read_bits(self, address: int, count: int) -> Sequence[bool]:
        """The trap: outputs are written from 0, but what is read from 0 is the inputs."""
        if OUTPUTS_READ_BACK <= address <= OUTPUTS_READ_BACK + POINTS - count:
            return self._outputs[address - OUTPUTS_READ_BACK :][:count]
        if address + count > POINTS:
            raise ModbusException(ILLEGAL_ADDRESS)
        inputs = [self._machine.guard_closed, EMERGENCY_STOP not in self._machine.oil_cuts]
        return (inputs + [False] * POINTS)[address : address + count]

    def write_bits(self, address: int, bits: Sequence[bool]) -> None:
        if address + len(bits) > POINTS:
            raise ModbusException(ILLEGAL_ADDRESS)
        self._set_outputs([*self._outputs[:address], *bits, *self._outputs[address + len(bits) :]])

    def read_registers(self, address: int, count: int) -> Sequence[int]:
        registers = {**self._settings, STATE: self._state, RESTART: 0, STOP: 0, CONSTANT: 0x1234}
        if count != 1 or address not in registers:
            raise ModbusException(ILLEGAL_ADDRESS)
        return [registers[address]]

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        if len(words) != 1 or address not in (*self._settings, RESTART, STOP):
            raise ModbusException(ILLEGAL_ADDRESS)
        value = words[0]
        if address == STOP and value in (0xAA55, 0x55AA):
            self._state, self.left_s = OFF, math.inf
        elif address == RESTART and value == 1:
            self._feed()
        elif address == TRIGGER:
            self._trigger(value)
        elif address == ALTERNATIVE and value != self._settings[ALTERNATIVE]:
            self._settings[ALTERNATIVE] = value
            self._state, self.left_s = OFF, math.inf
        elif address in (STOP, RESTART) or (address == MASK and self._state == RUNNING):
            raise ModbusException(ILLEGAL_VALUE)
        else:
            self._settings[address] = value

    def _trigger(self, value: int) -> None:
        if self._state == EXPIRED:
            raise ModbusException(DEVICE_FAILURE)
        if value != (self._settings[TRIGGER] if self._state == RUNNING else 0):
            self._feed()
        self._settings[TRIGGER] = value

    def _feed(self) -> None:
        if self._settings[TIME]:
            self._state, self.left_s = RUNNING, self._settings[TIME] * TIME_UNIT_S

    def _set_outputs(self, outputs: list[bool]) -> None:
        self._outputs = outputs
        self._controller.set_contact(outputs[0])
