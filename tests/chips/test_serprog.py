"""The bridge protocol: against bridges that lack things, and flashrom against our bridge."""

import subprocess
from contextlib import closing, nullcontext

import pytest

from controller.bench.port import Port
from drivers.errors import DeviceError
from sim.faults import Faults
from sim.server import Server
from tests.chips.rig import serprog, table_of
from tests.support import needs_posix, program

TABLE = table_of((1, 2, 3, 4), (5, 6, 7, 8))
LONG_CHAIN = table_of(tuple(range(40)))


def test_handshake_and_switch_byte_for_byte(tmp_path):
    rig = serprog(tmp_path, "74hc595")
    identity = rig.driver.open()
    rig.driver.switch(TABLE, 0)
    assert rig.wire.take() == bytes.fromhex(
        "00 00 00 00 00 00 00 00 10 10 01  02 05 03 04  12 08  14 40 42 0f 00  15 01"
        "13 04 00 00 00 00 00 04 03 02 01"
    )
    assert identity.simulated


def test_a_bridge_with_only_the_required_opcodes_is_sent_one_operation_at_a_time(tmp_path):
    rig = serprog(tmp_path, "pe44820")
    rig.device.commands = {op: rig.device.commands[op] for op in (0x00, 0x01, 0x02, 0x10, 0x13)}
    sizes = []
    rig.opened().wire.on_command = lambda data: sizes.append(len(data)) or [data]
    rig.driver.switch(TABLE, 1)
    assert (rig.codes, sizes) == (TABLE.beams[1], [9] * 4)


def test_a_bridge_that_lists_opcodes_and_stays_silent_on_them(tmp_path):
    rig = serprog(tmp_path, "74hc595", elements=40)
    rig.device.commands |= {op: (count, lambda _: b"") for op, count in ((0x08, 0), (0x11, 0), (0x16, 1))}
    rig.opened().driver.switch(LONG_CHAIN, 0)
    assert rig.codes == LONG_CHAIN.beams[0]


@pytest.mark.parametrize(
    ("opcode", "answer", "message"),
    [
        (0x01, "06 02 00", "version 2"),
        (0x05, "06 01", "no SPI bus"),
        (0x08, "06 20 00 00", "takes 32 bytes at once, and the chain needs 40"),
        (0x02, "15", "refused Q_CMDMAP"),
        (0x10, "", "No serprog bridge answered"),
    ],
)
def test_a_bridge_that_does_not_fit_is_refused(tmp_path, opcode, answer, message):
    rig = serprog(tmp_path, "74hc595", "boot_s = 0\ntimeout_s = 0.01", elements=40)
    rig.device.commands[opcode] = (0, lambda _: bytes.fromhex(answer))
    with pytest.raises(DeviceError, match=message):
        rig.driver.open()


def test_a_second_chip_select_needs_a_bridge_that_has_one(tmp_path):
    rig = serprog(tmp_path, "74hc595", 'attenuator = "pe4302"')
    del rig.device.commands[0x16]
    with pytest.raises(DeviceError, match="no chip select 4"):
        rig.driver.open()


def test_a_bridge_that_has_restarted_is_told_its_chip_select_again(tmp_path):
    rig = serprog(tmp_path, "74hc595", "chip_selects = [1]").opened()
    rig.driver.switch(TABLE, 0)
    rig.device.restart()
    rig.driver.switch(TABLE, 1)
    assert rig.codes == TABLE.beams[1]


def test_a_half_received_operation_is_completed_and_the_state_rewritten(tmp_path):
    rig = serprog(tmp_path, "74hc595")
    rig.device.receive(bytes.fromhex("13 1e 00 00 00 00 00 ff"))
    rig.opened().driver.switch(TABLE, 0)
    assert rig.codes == TABLE.beams[0]


def test_a_late_ack_does_not_answer_for_a_lost_command(tmp_path):
    rig = serprog(tmp_path, "74hc595").opened()
    rig.wire.delay_next_reply()
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 0)
    rig.opened().wire.on_command = lambda data: []
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 1)


@needs_posix
@pytest.mark.parametrize(("flash_id", "accepted"), [("ef 40 14", True), ("00 00 00", False)])
def test_flashrom_finds_a_flash_chip_through_the_simulated_bridge(tmp_path, flash_id, accepted):
    flashrom = program("flashrom")
    device = serprog(tmp_path, "74hc595").device
    device.bus.transfer = lambda _, data, count: bytes.fromhex(flash_id) if data == b"\x9f" else bytes(count)
    with Server(device) as server:
        programmer = f"serprog:dev={server.serve_pty(fixed_name=False)}:115200,spispeed=1M"
        arguments = [flashrom, "-p", programmer, "-c", "W25Q80.V", "--flash-name"]
        run = subprocess.run(arguments, capture_output=True, text=True, timeout=60)
    assert 'Programmer name is "beamctl-sim"' in run.stdout, run.stdout + run.stderr
    assert (run.returncode == 0, 'name="W25Q80.V"' in run.stdout) == (accepted, accepted)


@pytest.mark.parametrize("chip", ["pe44820", "adar1000"])
def test_stm32_vserprog_gets_one_frame_in_a_packet(tmp_path, chip):
    rig = serprog(tmp_path, chip)
    rig.device.take_faults(Faults(overrun=True))
    rig.opened().driver.switch(TABLE, 1)
    assert rig.codes == TABLE.beams[1]
    assert rig.device.receive(2 * bytes.fromhex("13 01 00 00 00 00 00 ff")) == rig.device.receive(b"\0") == []


@pytest.mark.parametrize("keys", ["quiet_s = 1", ""])
def test_a_board_whose_boot_loader_any_byte_holds_needs_silence(tmp_path, keys):
    rig = serprog(tmp_path, "74hc595", f"boot_s = 0.5\n{keys}")
    with (
        Server(rig.device, Faults(reset_on_open=0.4, boot_loader=60)) as server,
        closing(Port(rig.source, server.serve_tcp())) as port,
        nullcontext() if keys else pytest.raises(DeviceError, match="No serprog bridge"),
    ):
        assert port.open().simulated
