"""Just enough of a VXI-11 instrument (ONC RPC, RFC 5531) to put a device behind a VISA INSTR resource."""

import struct

CREATE_LINK, WRITE, READ = 10, 11, 12
IO_TIMEOUT, COUNT_REACHED, END = 15, 1, 4
LAST_FRAGMENT = 1 << 31


class Vxi11:
    """Like many instruments, it ends a reply with the END mark and no line feed."""

    def __init__(self, device):
        self._device = device
        self._input = b""
        self._replies = []
        self.reads_with_no_query = 0

    def receive(self, data):
        self._input += data
        answers = []
        while len(self._input) >= 4 + (size := int.from_bytes(self._input[:4]) % LAST_FRAGMENT):
            call, self._input = self._input[4 : 4 + size], self._input[4 + size :]
            body = (
                call[:4]
                + struct.pack(">5I", 1, 0, 0, 0, 0)
                + self._run(int.from_bytes(call[20:24]), call[40:])
            )
            answers.append((LAST_FRAGMENT + len(body)).to_bytes(4) + body)
        return answers

    def _run(self, procedure, arguments):
        if procedure == CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == WRITE:
            size = int.from_bytes(arguments[16:20])
            self._replies = [reply.rstrip(b"\n") for reply in self._device.receive(arguments[20 : 20 + size])]
            return struct.pack(">2I", 0, size)
        if procedure != READ:
            return bytes(4)
        if not self._replies:
            self.reads_with_no_query += 1
            return struct.pack(">3I", IO_TIMEOUT, 0, 0)
        size, reply = int.from_bytes(arguments[4:8]), self._replies.pop(0)
        if reply[size:]:
            self._replies.insert(0, reply[size:])
        part = reply[:size]
        return (
            struct.pack(">3I", 0, COUNT_REACHED if reply[size:] else END, len(part))
            + part
            + bytes(-len(part) % 4)
        )
