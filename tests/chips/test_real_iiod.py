"""The phaser driver against libiio's own server, on a folder that stands in for /sys."""

import json
import os
import socket
import subprocess
import threading

import pytest

from tests.bench.rigs import write_files
from tests.chips.rig import write_design
from tests.support import program, unavailable

STARTUP = {
    **dict.fromkeys(["sequencer_enable", "beam_mem_enable", "bias_mem_enable", "pol", "sw_drv_en_pol"], "0"),
    **dict.fromkeys(["tr_source", "tr_spi", "tx_en", "lna_bias_out_enable"], "0"),
    **dict.fromkeys(["sw_drv_en_tr", "sw_drv_tr_state", "rx_vga_enable", "rx_vm_enable"], "1"),
    "rx_lna_enable": "1",
    "rx_en": "1",
    "bias_current_rx_lna": "8",
    "bias_current_rx": "22",
    "rx_load_spi": "1",
}
CHANNEL = {"phase": "0.000000", "hardwaregain": "0", "attenuation": "0", "powerdown": "1"}


def make_tree(root, labelled):
    chips = []
    for number in (0, 1):
        folder = root / "bus" / "iio" / "devices" / f"iio:device{4 - number}"
        folder.mkdir(parents=True)
        files = dict.fromkeys(STARTUP, "7")
        files |= (
            {"name": "adar1000", "label": f"BEAM{number}"} if labelled else {"name": f"adar1000_{number}"}
        )
        for index in range(4):
            files |= {f"in_voltage{index}_RX_{name}": value for name, value in CHANNEL.items()}
            files |= {f"out_voltage{index}_TX_{name}": value for name, value in CHANNEL.items()}
        for name, value in files.items():
            (folder / name).write_text(value + "\n")
        chips.append(folder)
    return chips


@pytest.fixture
def iiod(tmp_path):
    """Yield a loopback address where each connection gets an iiod of its own, which has no network."""
    unshare, server = program("unshare"), program("iiod")
    if subprocess.run([unshare, "-rnm", "true"], capture_output=True).returncode:
        unavailable("user namespaces are not allowed here")
    command = [unshare, "-rnm", "sh", "-c", 'mount --bind "$TREE" /sys && exec "$IIOD" -i']
    environment = os.environ | {"TREE": str(tmp_path / "sys"), "IIOD": server}
    children = []

    def accept():
        while True:
            try:
                connection, _ = listener.accept()
            except OSError:
                return
            with connection:
                children.append(
                    subprocess.Popen(command, stdin=connection, stdout=connection, env=environment)
                )

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=accept)
        thread.start()
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)
        thread.join()
    for child in children:
        child.kill()
        child.wait()


@pytest.mark.parametrize("labelled", [True, False])
def test_set_and_status(tmp_path, iiod, beamctl, labelled):
    chips = make_tree(tmp_path / "sys", labelled)
    design = write_design(tmp_path, 'driver = "phaser"\ntimeout_s = 30', elements=8, shifter="bits = 7")
    table = tmp_path / "table.json"
    codes = [0, 1, 32, 48, 64, 96, 112, 127]
    positions = [[0.5 * (n - 3.5), 0, 0] for n in range(8)]
    amplitudes = [0.2, 0.4, 0.6, 1, 1, 0.8, 0.4, 0.2]
    table.write_text(
        json.dumps({"positions": positions, "amplitudes": amplitudes, "beams": {"a": {"codes": codes}}})
    )
    options = ("--table", table, "--device", iiod)

    assert json.loads(beamctl("status", design, *options, "--json").out)["beam"] is None
    outcome = beamctl("set", design, "a", *options)
    assert outcome.status == 0, outcome.err

    def held(chip, name):
        return (chip / name).read_text().strip("\0\n")

    def inputs(name):
        return [held(chip, f"in_voltage{index}_RX_{name}") for chip in chips for index in range(4)]

    # The inputs have elements 7, 8, 5, 6 and 3, 4, 1, 2.
    assert inputs("phase") == [f"{deg:.6f}" for deg in (315, 357.1875, 180, 270, 90, 135, 0, 2.8125)]
    assert inputs("hardwaregain") == ["41", "12", "127", "107", "78", "127", "12", "41"]  # by the receive fit
    assert (inputs("attenuation"), inputs("powerdown")) == (["1"] * 8, ["0"] * 8)
    for chip in chips:
        assert {name: held(chip, name) for name in STARTUP} == STARTUP
        assert held(chip, "out_voltage0_TX_powerdown") == "1"
    status = json.loads(beamctl("status", design, *options, "--json").out)
    assert (status["beam"], status["codes"]) == ("a", codes)


def test_a_transmitting_board_named_by_its_labels(tmp_path, iiod, beamctl):
    chip, other = make_tree(tmp_path / "sys", labelled=True)
    for name in ("tx_vga_enable", "tx_vm_enable", "tx_drv_enable", "tx_load_spi", "bias_current_tx"):
        (chip / name).write_text("0\n")
    keys = (
        'driver = "iiod"\nchips = ["BEAM0"]\nmode = "tx"\nstartup = [["bias_current_tx", 45]]\ntimeout_s = 30'
    )
    files = write_files(tmp_path, keys, beams={"a": [0, 32, 64, 96]}, amplitudes=[1] * 4, shifter="bits = 7")
    outcome = beamctl(*files.command("set", "a", "--device", iiod))
    assert outcome.status == 0, outcome.err
    phases = [float((chip / f"out_voltage{index}_TX_phase").read_text().strip("\0\n")) for index in range(4)]
    assert phases == [0, 90, 180, 270]
    assert [(it / "tx_en").read_text()[0] for it in (chip, other)] == ["1", "7"]
