"""A LabJack T7: Modbus TCP on one port, and a pushed stream of samples on another.

The load is on AIN0, and the extra channels on the even inputs after it. Line 0 sinks the current
of the contact's relay. Lines 1, 2 and 3 are pulled low while the guard is closed, the emergency
stop is out, and the machine is running.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from simulators.devices.roles import LOOPBACK, Controller, Interlock, LoadSource, Table
from simulators.machine import EMERGENCY_STOP
from simulators.options import BenchOptions
from simulators.sensor import UNITS, Sensor
from simulators.wave import ROUNDING, Floats
from simulators.wire import modbus
from simulators.wire.modbus import DEVICE_FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusException

SCAN_RATE, ADDRESSES, PACKET_SAMPLES, BUFFER_BYTES = 4002, 4004, 4006, 4012
TARGET, DATA_TYPE, SCAN_LIST, STREAM_ENABLE = 4016, 4018, 4100, 4990
ONE_LINE, LEVELS, DIRECTIONS, INHIBIT = 2000, 2800, 2850, 2900
RANGES, NEGATIVES = 40000, 41000
WATCHDOG, TIMEOUT, STRICT, KEY, CLEAR = 61600, 61604, 61610, 61612, 61614
ACTS_ON_LINES, THEN_LEVELS, THEN_DIRECTIONS, THEN_INHIBIT = 61630, 61632, 61634, 61636
FLASH_POINTER, FLASH = 61810, 61812
TEST, PRODUCT, SERIAL = 55100, 60000, 60028

INPUTS, LINES = 14, 23
CONTACT, GUARD, STOP_BUTTON, RUNNING = range(4)
CLOCK_HZ, MOST_SAMPLES_HZ = 10_000_000, 100_000
CALIBRATION_ADDRESS = 0x3C4000
CALIBRATION = (3.171e-4, -3.149e-4, 33_610.0, -10.584)
"""The trap: these are near the nominal constants, but using those would be 0.03 V out."""
RECOVERED, SCAN_OVERLAP = 2941, 2942
UNITS_PER_VOLT = {"stroke": 5.0, "temperature": 100.0}

STREAM_SETTINGS = (*range(4002, 4026, 2), *range(SCAN_LIST, SCAN_LIST + 256, 2))
FLASH_SETTINGS = (61602, TIMEOUT, 61606, STRICT, KEY, 61620, *range(61630, 61638, 2), 61640, 61642)


class T7(LoadSource, Interlock, modbus.Registers):
    """One device, which a bench may use in either role or in both."""

    functions = frozenset({3, 4, 6, 16})
    pushes = True
    link = "stream"

    def __init__(self, sensor: Sensor, options: BenchOptions, controller: Controller) -> None:
        LoadSource.__init__(self, sensor, options)
        self._controller = controller
        self._kn_per_volt = options.full_scale_kn / 10
        self._values = dict.fromkeys((*STREAM_SETTINGS, *FLASH_SETTINGS, WATCHDOG), 0)
        self._values |= dict.fromkeys((STREAM_ENABLE, LEVELS, DIRECTIONS, INHIBIT), 0)
        self._values |= dict.fromkeys(range(RANGES, RANGES + 2 * INPUTS, 2), _bits(10.0))
        self._values |= dict.fromkeys(range(NEGATIVES, NEGATIVES + INPUTS), 199)
        self._values |= {FLASH_POINTER: 0, DATA_TYPE: 1}
        self._unsent = np.empty(0, ">u2")
        self._packets = 0
        self._overran = self._expired = False
        self.loose_v: dict[str, float] = {}
        """What the input of each signal whose cable is pulled out floats to."""
        self.flash_writes = 0
        self.left_s = math.inf

    def serve(self, buffer: bytearray) -> bytes | None:
        return modbus.serve_tcp(buffer, self)

    def settings(self, port: int) -> Table:
        channels = [
            {"name": name, "unit": UNITS[name], "input": 2 * at, "scale": UNITS_PER_VOLT[name]}
            for at, name in enumerate(self.sensor.channels, start=1)
        ]
        return {
            "driver": "labjack-t7",
            "host": LOOPBACK,
            "port": port,
            "kn_per_volt": self._kn_per_volt,
            "rate_hz": 2000.0 if self.options.frequency_hz <= 50 else 5000.0,
            "channels": channels,
        }

    def interlock_settings(self, port: int) -> Table:
        running = {"running_input": RUNNING} if self.options.external else {}
        return {"driver": "labjack-t7", "host": LOOPBACK, "port": port, **running}

    # Registers.

    def on_request(self, function: int, address: int) -> None:
        if not self._values[STRICT]:  # The trap: any request at all then feeds it.
            self._feed()

    def read_registers(self, address: int, count: int) -> Sequence[int]:
        if address == FLASH and count % 2 == 0:
            return self._read_flash(count)
        if count != _words_at(address):
            raise ModbusException(ILLEGAL_ADDRESS)
        return divmod(self._read(address), 1 << 16)[-count:]

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        if len(words) != _words_at(address):
            raise ModbusException(ILLEGAL_ADDRESS)
        self._write(address, words[0] << 16 | words[1] if len(words) == 2 else words[0])
        self._drive_contact()

    def _read(self, address: int) -> int:
        if ONE_LINE <= address < ONE_LINE + LINES:
            # The trap: reading a line by itself turns it into an input.
            self._values[DIRECTIONS] &= ~(1 << address - ONE_LINE)
            self._drive_contact()
            return self._levels() >> address - ONE_LINE & 1
        if address in range(0, 2 * INPUTS, 2):
            if self._values[STREAM_ENABLE]:
                raise ModbusException(DEVICE_FAILURE)
            load_kn = np.array([self.sensor.read_kn()])
            return _bits(self._volts(address // 2, load_kn, self.sensor.read_extras())[0])
        values = self._values | {
            LEVELS: self._levels(),
            TEST: 0x00112233,
            PRODUCT: _bits(7.0),
            SERIAL: 470_000_000 + (self.options.serial or 0),
        }
        if address not in values:
            raise ModbusException(ILLEGAL_ADDRESS)
        return values[address]

    def _write(self, address: int, value: int) -> None:
        values = self._values
        if ONE_LINE <= address < ONE_LINE + LINES:
            others = ~(1 << address - ONE_LINE)
            self._set_lines(LEVELS, -bool(value), others)
            self._set_lines(DIRECTIONS, -1, others)
        elif address in (LEVELS, DIRECTIONS):
            self._set_lines(address, value, values[INHIBIT])
        elif address == CLEAR:
            if value == values[KEY]:
                self._feed()
        elif address == STREAM_ENABLE:
            self._switch_stream(bool(value))
        elif address not in values:
            raise ModbusException(ILLEGAL_ADDRESS)
        elif (address in FLASH_SETTINGS and values[WATCHDOG]) or (
            address in STREAM_SETTINGS and values[STREAM_ENABLE]
        ):
            raise ModbusException(DEVICE_FAILURE)
        elif address == SCAN_RATE:
            if not 1 <= _float(value) <= MOST_SAMPLES_HZ:
                raise ModbusException(ILLEGAL_VALUE)
            # The trap: the rate is what its clock can make, not what was asked.
            values[address] = _bits(CLOCK_HZ / (CLOCK_HZ // _float(value)))
        else:
            values[address] = value
            self.flash_writes += address in (*FLASH_SETTINGS, WATCHDOG)
            if address == WATCHDOG:
                self._feed()

    def _read_flash(self, count: int) -> Sequence[int]:
        stored = struct.pack(">4f", *CALIBRATION)
        at = self._values[FLASH_POINTER] - CALIBRATION_ADDRESS
        data = (stored[at:] if at >= 0 else b"").ljust(2 * count, b"\xff")
        return struct.unpack_from(f">{count}H", data)

    # Lines and the watchdog.

    @property
    def watchdog(self) -> str:
        if not self._values[WATCHDOG]:
            return "off"
        return "expired" if self._expired else "running"

    def age(self, seconds: float) -> bool:
        self.left_s -= seconds
        if self.left_s <= ROUNDING:
            # The trap: no register shows this, and the next feed is taken as if nothing happened.
            values, self.left_s, self._expired = self._values, self._timeout_s, True
            if values[ACTS_ON_LINES]:
                self._set_lines(LEVELS, values[THEN_LEVELS], values[THEN_INHIBIT])
                self._set_lines(DIRECTIONS, values[THEN_DIRECTIONS], values[THEN_INHIBIT])
                self._drive_contact()
        return False

    @property
    def _timeout_s(self) -> float:
        return (self._values[WATCHDOG] and self._values[TIMEOUT]) or math.inf

    def _feed(self) -> None:
        self.left_s, self._expired = self._timeout_s, False

    def _set_lines(self, register: int, bits: int, inhibit: int) -> None:
        kept = self._values[register] & inhibit
        self._values[register] = (kept | bits & ~inhibit) & (1 << LINES) - 1

    def _levels(self) -> int:
        """The trap: an input with nothing on it reads high."""
        machine, outputs = self.sensor.machine, self._values[DIRECTIONS]
        grounded = (
            machine.guard_closed << GUARD
            | (EMERGENCY_STOP not in machine.oil_cuts) << STOP_BUTTON
            | (self._controller.running or self.sensor.playing) << RUNNING
        )
        return (self._values[LEVELS] & outputs | ~grounded & ~outputs) & (1 << LINES) - 1

    def _drive_contact(self) -> None:
        if self.options.interlock_is_t7:
            sinking = self._values[DIRECTIONS] & ~self._values[LEVELS]
            self._controller.set_contact(bool(sinking >> CONTACT & 1))

    # The stream.

    @property
    def rate_hz(self) -> float:
        """The trap: a stream runs on when its listener has gone."""
        return _float(self._values[SCAN_RATE]) if self._values[STREAM_ENABLE] else 0.0

    def overrun(self) -> None:
        self._overran = True

    def take(self, load_kn: Floats, extras: dict[str, Floats]) -> bytes:
        values = self._values
        inputs = [values[SCAN_LIST + 2 * at] // 2 for at in range(values[ADDRESSES])]
        if not (values[TARGET] & 1 and len(load_kn)):
            return b""
        if self.rate_hz * len(inputs) > MOST_SAMPLES_HZ:
            values[STREAM_ENABLE] = 0
            return self._packet(self._unsent[:0], SCAN_OVERLAP)
        if self._overran:
            self._overran, unsent, self._unsent = False, self._unsent, self._unsent[:0]
            marked = np.concatenate([unsent, np.full(len(inputs), 0xFFFF)])
            return self._packet(marked, RECOVERED, min(len(load_kn), 0xFFFF))
        volts = np.column_stack([self._volts(number, load_kn, extras) for number in inputs])
        above, below, centre, _ = CALIBRATION
        counts = np.clip(np.rint(centre + volts / np.where(volts >= 0, above, -below)), 0, 0xFFFF)
        samples, size = np.concatenate([self._unsent, counts.ravel()]), values[PACKET_SAMPLES]
        # A step of time must deliver its own samples, so there the last packet may be short.
        end = len(samples) if self.options.stepped else len(samples) // size * size
        self._unsent = samples[end:]
        return b"".join(self._packet(samples[at : at + size]) for at in range(0, end, size))

    def _switch_stream(self, on: bool) -> None:
        values = self._values
        is_set_up = (
            values[SCAN_RATE]
            and 1 <= values[ADDRESSES] <= 128
            and 1 <= values[PACKET_SAMPLES] <= 512
            and values[BUFFER_BYTES].bit_count() <= 1
            and values[DATA_TYPE] == 0  # The trap: this register is not in the maker's map.
        )
        # The trap: stopping a stream that is not running is an error.
        if on == bool(values[STREAM_ENABLE]) or (on and not is_set_up):
            raise ModbusException(DEVICE_FAILURE)
        values[STREAM_ENABLE], self._unsent = int(on), self._unsent[:0]

    def _volts(self, number: int, load_kn: Floats, extras: dict[str, Floats]) -> Floats:
        wired = dict(zip(range(0, INPUTS, 2), ("load", *extras), strict=False))
        name = wired.get(number)
        if name is None or name in self.loose_v:
            return self.loose_v.get(name or "", 0.0) + self.sensor.pickup_v(len(load_kn))
        return (
            load_kn / self._kn_per_volt if name == "load" else extras[name] / UNITS_PER_VOLT[name]
        )

    def _packet(self, samples: np.ndarray, status: int = 0, extra: int = 0) -> bytes:
        self._packets = (self._packets + 1) % (1 << 16)
        head = (self._packets, 0, 10 + 2 * len(samples), 1, 76, 16, 0, 0, status, extra)
        return struct.pack(">3H4B3H", *head) + samples.astype(">u2").tobytes()


def _words_at(address: int) -> int:
    return 1 if address // 100 in (ONE_LINE // 100, NEGATIVES // 100) else 2


def _bits(value: float) -> int:
    return int.from_bytes(struct.pack(">f", value))


def _float(bits: int) -> float:
    return float(struct.unpack(">f", bits.to_bytes(4))[0])
