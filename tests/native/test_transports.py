"""Every kind of link, against ptys and loopback ports that the tests open."""

import contextlib
import os
import socket
import sys
import threading
import time
from types import SimpleNamespace

import pytest
import serial

from drivers.errors import DeviceError, ReplyTimeout
from drivers.link import LinkSettings
from drivers.transports import list_ports, open_link, usb
from drivers.transports.serial_port import cannot_open
from sim.faults import Faults
from sim.server import Server
from tests.native import rig
from tests.native.rig import CARRIERS, TABLE, needs_pty
from tests.native.vxi11 import Vxi11

PATIENT = LinkSettings(timeout_s=20)
ECHO = SimpleNamespace(receive=lambda data: [data])


@contextlib.contextmanager
def linked(carrier, device=ECHO, faults=None, settings=PATIENT, trace=None):
    with (
        Server(device, faults) as server,
        contextlib.closing(open_link(rig.serve(server, carrier), settings, trace)) as link,
    ):
        yield link, server


@pytest.mark.parametrize("carrier", CARRIERS)
class TestEachCarrier:
    def test_codes_1_2_3_4_land_first_to_last_with_default_settings(self, carrier):
        device = rig.device()
        with (
            Server(device) as server,
            contextlib.closing(rig.driver_at(rig.serve(server, carrier))) as driver,
        ):
            assert driver.open().simulated
            driver.switch(TABLE, 0)
            assert device.outputs.codes == (1, 2, 3, 4)

    def test_every_byte_value_crosses_unchanged_and_is_traced(self, carrier):
        data, heard = bytes(range(256)) * 4, {">": bytearray(), "<": bytearray()}
        with linked(carrier, faults=Faults(split=1), trace=lambda way, part: heard[way].extend(part)) as (
            link,
            _,
        ):
            link.write(data)
            assert link.read_exactly(1000) + link.read_exactly(24) == data
        assert heard == {">": data, "<": data}

    def test_replies_end_at_any_terminator_however_they_are_split(self, carrier):
        with linked(carrier, faults=Faults(split=1)) as (link, _):
            for _ in range(5):
                link.write(b"one\r\ntwo\nch> rest")
                assert link.read_until(b"\r\n") == b"one\r\n"
                assert link.read_until(b"ch> ") == b"two\nch> "
                assert link.read_exactly(4) == b"rest"

    def test_short_data_is_a_time_out_and_is_kept(self, carrier):
        heard = bytearray()
        with linked(carrier, trace=lambda way, part: way == "<" and heard.extend(part)) as (link, _):
            link.write(b"abc")
            while heard != b"abc":
                with pytest.raises(ReplyTimeout):
                    link.read_exactly(4, timeout_s=0.05)
            with pytest.raises(ReplyTimeout, match="only b'abc'"):
                link.read_until(b"\n", timeout_s=0.05)
            link.write(b"\n")
            assert link.read_until(b"\n") == b"abc\n"

    def test_a_reply_beyond_the_limit_is_refused(self, carrier):
        with linked(carrier) as (link, _):
            link.write(b"x" * 9 + b"\n" + b"y" * 10 + b"\n")
            assert len(link.read_until(b"\n", limit=10)) == 10
            with pytest.raises(DeviceError, match="over 10 bytes"):
                link.read_until(b"\n", limit=10)

    def test_draining_drops_what_has_come(self, carrier):
        with linked(carrier) as (link, _):
            link.write(b"a stale reply\n")
            link.read_exactly(1)
            link.drain(0.1)
            link.write(b"fresh\n")
            assert link.read_until(b"\n") == b"fresh\n"

    @pytest.mark.parametrize("call", ["read", "drain", "write"])
    def test_an_unplug_is_a_device_error_at_once(self, carrier, call):
        with linked(carrier) as (link, server):
            link.write(b".")
            link.read_exactly(1)
            server.unplug()
            with pytest.raises(DeviceError, match="is lost"):
                action = {
                    "read": lambda: link.read_exactly(1),
                    "drain": link.drain,
                    "write": lambda: link.write(b"."),
                }
                rig.wait_until(action[call])

    def test_an_unplugged_device_returns_at_its_address_with_its_beam(self, carrier):
        with (
            Server(rig.device()) as server,
            contextlib.closing(rig.driver_at(rig.serve(server, carrier))) as driver,
        ):
            driver.open()
            driver.switch(TABLE, 1)
            server.unplug()
            with pytest.raises(DeviceError):
                driver.open()
            server.plug()
            driver.open()
            assert driver.read(TABLE).beam == 1


@needs_pty
def test_a_board_that_is_deaf_for_two_seconds_is_waited_for():
    device = rig.device()
    with (
        Server(device, Faults(reset_on_open=2, boot_noise=200)) as server,
        contextlib.closing(rig.driver_at(server.serve_pty(), timeout_s=1)) as driver,
    ):
        started = time.monotonic()
        driver.open()
        assert time.monotonic() - started >= 2
        driver.switch(TABLE, 0)
        assert device.outputs.codes == (1, 2, 3, 4)


def test_a_device_that_is_not_native_is_quoted():
    with Server(SimpleNamespace(receive=lambda data: [b"Syntax error\r\n"])) as server:
        driver = rig.driver_at(server.serve_tcp(), timeout_s=1, boot_s=1)
        with pytest.raises(DeviceError, match=r"no valid reply to \*IDN\?.*Syntax error.*baud = 115200"):
            driver.open()
        open_link(server.address, PATIENT).close()  # the failed attempt let go of the port


def test_an_instr_resource_is_read_by_message_and_never_unasked():
    device = rig.device()
    instrument = Vxi11(device)
    with Server(instrument) as server:
        address = f"TCPIP::127.0.0.1,{server.serve_tcp().rpartition(':')[2]}::INSTR"
        with contextlib.closing(rig.driver_at(address)) as driver:
            driver.open()
            driver.switch(TABLE, 1)
        with contextlib.closing(open_link(address, PATIENT)) as link:
            link.drain(0.01)
            link.write(b"PHASE?\n")
            assert link.read_until(b"\r\n") == b"15,0,8,7\r\n"
    assert instrument.reads_with_no_query == 0


@contextlib.contextmanager
def raw_peer(form):
    """Yield a link, and the socket at its far end."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = open_link(form.format(listener.getsockname()[1]), LinkSettings(timeout_s=0.1))
        with contextlib.closing(link), listener.accept()[0] as peer:
            yield link, peer


SOCKET_FORMS = ["socket://127.0.0.1:{}", "tcpip0::127.0.0.1::{}::socket"]


@pytest.mark.parametrize("form", SOCKET_FORMS)
def test_a_trickle_of_bytes_does_not_stretch_a_wait_for_ever(form):
    stop = threading.Event()

    def trickle():
        while not stop.wait(0.001):
            peer.send(b".")

    with raw_peer(form) as (link, peer):
        thread = threading.Thread(target=trickle)
        thread.start()
        try:
            with pytest.raises(ReplyTimeout):
                link.read_until(b"\n")
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize("form", SOCKET_FORMS)
def test_a_device_that_reads_nothing_does_not_block_a_write_for_ever(form):
    with raw_peer(form) as (link, _), pytest.raises(DeviceError, match="is lost"):
        link.write(bytes(64 << 20))


@pytest.mark.parametrize("form", SOCKET_FORMS)
def test_a_refused_socket_fails_on_opening(form):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match="refused"):
            open_link(form.format(reserved.getsockname()[1]), PATIENT)


@pytest.mark.parametrize(
    "address",
    [
        "",
        "a\0b",
        "{}/absent",
        "{}",
        "socket://127.0.0.1",
        "socket://127.0.0.1:99999",
        "socket://[",
        "nosuch://x",
        "ASRL{}/absent::INSTR",
        "TCPIP::127.0.0.1::port::SOCKET",
        "usb://ftdi",
    ],
)
def test_a_bad_address_is_a_device_error(tmp_path, address):
    with pytest.raises(DeviceError, match=r"ddress|usb://VID"):
        open_link(address.format(tmp_path), PATIENT)


def test_pyserial_urls_open():
    with contextlib.closing(open_link("loop://", PATIENT)) as link:
        link.write(b"round\n")
        assert link.read_until(b"\n") == b"round\n"
    with pytest.raises(DeviceError, match="closed"):
        link.write(b".")


@needs_pty
@pytest.mark.parametrize("carrier", ["pty", "visa-serial"])
def test_serial_settings_reach_the_port(carrier):
    import termios

    with (
        linked(carrier, settings=LinkSettings(baud=9600, stop_bits=2)) as (_, server),
        open(server.address, "rb", buffering=0, opener=lambda path, _: os.open(path, os.O_NOCTTY)) as port,
    ):
        _, _, control, _, _, speed, _ = termios.tcgetattr(port)
    assert (speed, control & (termios.CSTOPB | termios.HUPCL)) == (termios.B9600, termios.CSTOPB)


@needs_pty
def test_a_usb_adapter_is_found_by_what_it_is(monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    def adapter(path, serial_number):
        port = ListPortInfo(path, skip_link_detection=True)
        port.vid, port.pid, port.serial_number = 0x403, 0x6001, serial_number
        return port

    with Server(ECHO) as server:
        ports = [adapter(server.serve_pty(), "A1"), adapter(server.address + "x", "A12")]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
        assert {port.usb_address for port in list_ports()} == {"usb://0403:6001/A1", "usb://0403:6001/A12"}
        with contextlib.closing(open_link("usb://0403:6001/a1", PATIENT)) as link:
            link.write(b"!")
            assert link.read_exactly(1) == b"!"
        for address, complaint in [
            ("usb://0403:6001", "Add the serial number"),
            ("usb://0403:6015", "No adapter"),
        ]:
            with pytest.raises(DeviceError, match=complaint):
                open_link(address, PATIENT)


def test_a_com_port_that_windows_denies_is_held_by_another_program():
    # pyserial's words on Windows, which come with no errno.
    error = serial.SerialException(
        "could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"
    )
    assert "Another program holds it" in str(cannot_open("COM3", error))


def test_a_visa_socket_that_does_not_connect_is_told_in_words(monkeypatch):
    def refuse(*arguments, **options):
        raise Exception("could not connect: -1073807339")  # pyvisa-py's words on Windows

    monkeypatch.setattr("pyvisa.ResourceManager.open_resource", refuse)
    with pytest.raises(DeviceError, match="refused, or not answered"):
        open_link("TCPIP::127.0.0.1::1::SOCKET", LinkSettings())


@pytest.mark.parametrize(("usb_id", "quiet_s"), [("2341:0042", 1.5), ("2341:0043", 0)])
def test_only_an_arduino_mega_is_left_in_silence(monkeypatch, usb_id, quiet_s):
    name = "COM7" if sys.platform == "win32" else "/dev/ttyACM7"
    monkeypatch.setattr(usb, "list_ports", lambda: [usb.PortInfo(name, "", f"usb://{usb_id}/1234")])
    assert usb.boot_loader_s(name) == quiet_s
