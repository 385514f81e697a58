"""Devices that say exactly what a test tells them to. They share no code with the simulators."""

import socket
import struct
import threading
import time
from contextlib import suppress

from drivers.registry import make_driver, settings_model

CLOSE, RESET = object(), object()
PATIENCE_S = 10
# For a link that must time out once, yet get its other replies on a busy computer.
BRIEF_S = 1.0


class Late:
    """A reply that is held back until the next request comes, on whatever connection."""

    def __init__(self, data):
        self.data = data


class Fake:
    """A loopback server. `heard` lists every request, in order."""

    def __init__(self):
        self.heard = []
        self.connections = []
        self._late = None
        self._idle = threading.Event()
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"socket://127.0.0.1:{self.port}"
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        threading.Thread(target=self._accept, daemon=True).start()

    def push(self, data):
        self.connections[-1].sendall(data)

    def wait_for(self, request, times=1):
        deadline = time.monotonic() + PATIENCE_S
        while self.heard.count(request) < times:
            assert time.monotonic() < deadline, f"never heard {request!r} in {self.heard}"
            time.sleep(0.001)

    def close(self):
        for end in (self._server, *self.connections):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self._server.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                with suppress(OSError), connection, connection.makefile("rb") as stream:
                    self._serve(connection, stream)

    def _serve(self, connection, stream):
        while request := self.next_request(stream):
            if self._late:
                with suppress(OSError):
                    self._late[0].sendall(self._late[1])
                self._late = None
            reply = self.answer(request)
            if reply is RESET:
                linger = struct.pack("HH" if hasattr(socket, "SIO_RCVALL") else "ii", 1, 0)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            if reply in (CLOSE, RESET):
                return
            if isinstance(reply, Late):
                self._late = (connection, reply.data)
            elif reply:
                connection.sendall(reply)


class Scripted(Fake):
    """`replies` maps a request to its reply, or to a list of replies whose last one repeats."""

    def __init__(self, replies):
        self.replies = dict(replies)
        super().__init__()

    def look_up(self, request):
        reply = self.replies.get(request)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        self.heard.append(request)
        return reply

    answer = look_up


class Lines(Scripted):
    """Replies given as text get their terminator; bytes go as they are."""

    def __init__(self, replies, ending="\n"):
        self.ending = ending
        super().__init__(replies)

    def next_request(self, stream):
        return stream.readline().decode().removesuffix(self.ending)

    def answer(self, request):
        reply = self.look_up(request)
        return (reply + self.ending).encode() if isinstance(reply, str) else reply

    def commands(self):
        return [line for line in self.heard if "?" not in line and not line.startswith("Q")]


class Frames(Scripted):
    """Requests that end in one given byte."""

    def __init__(self, replies, ending):
        self.ending = ending
        super().__init__(replies)

    def next_request(self, stream):
        request = b""
        while not request.endswith(self.ending) and (byte := stream.read(1)):
            request += byte
        return request


class Modbus(Fake):
    """Requests are heard as hex, from the function code on. `mishaps` alters one reply each."""

    def __init__(self, registers=(), inputs=(), rtu=False):
        self.registers, self.inputs, self.coils = dict(registers), dict(inputs), {}
        self.rtu = rtu
        self.mishaps = {}
        self.refuses = lambda function, address: None
        super().__init__()

    def put(self, address, words):
        self.registers.update(enumerate(words, start=address))

    def writes(self):
        return [request for request in self.heard if request[:2] in ("05", "06", "10")]

    def next_request(self, stream):
        if self.rtu:
            return stream.read(8)
        head = stream.read(6)
        return head + stream.read(head[5]) if head else b""

    def answer(self, request):
        pdu = request[1:-2] if self.rtu else request[7:]
        self.heard.append(pdu.hex(" "))
        body = self._carry_out(pdu)
        if self.rtu:
            reply = with_crc(request[:1] + body)
        else:
            reply = request[:4] + struct.pack(">HB", len(body) + 1, request[6]) + body
        for start in list(self.mishaps):
            if pdu.hex(" ").startswith(start):
                return self.mishaps.pop(start)(reply)
        return reply

    def _carry_out(self, pdu):
        function, address, number = struct.unpack(">BHH", pdu[:5])
        if code := self.refuses(function, address):
            return bytes([function | 0x80, code])
        if function in (1, 2):
            table = self.inputs if function == 2 else {512 + n: v for n, v in self.coils.items()}
            return bytes([function, 1, sum(table.get(address + n, 0) << n for n in range(number))])
        if function in (3, 4):
            words = [self.registers.get(address + n, 0) for n in range(number)]
            return struct.pack(f">BB{number}H", function, 2 * number, *words)
        if function == 5:
            self.coils[address] = number == 0xFF00
        else:
            self.put(address, [number] if function == 6 else struct.unpack(f">{number}H", pdu[6:]))
        return pdu[:5]


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


class Clock:
    def __init__(self):
        self.now_s = 0.0

    def __call__(self):
        return self.now_s


def build(role, name, now=None, trace=None, **settings):
    settings = settings_model(role, name)(driver=name, **{"timeout_s": PATIENCE_S, **settings})
    return make_driver(role, settings, now or Clock(), trace)
