import time
from dataclasses import replace

import pytest

from controller.bench.wiring import driver_settings
from controller.errors import InputError
from drivers.base import BeamTable, Confidence
from drivers.errors import DeviceError, SettingError
from drivers.text import TextDriver
from tests.chips.rig import Rig, states_shifter, table_of

PLAIN = 'set_phase = "PH {element},{code}"\nset_amplitude = "ATT {element},{attenuation_db:.1f}"\n'
READABLE = PLAIN + 'get_phase = "PH? {element}"\nget_amplitude = "ATT? {element}"\n'
TABLE = table_of((1, 16), (63, 0), losses_db=[0, 6.5])


def text(folder, keys, elements=2, **design):
    return Rig(folder, f'driver = "text"\n{keys}', elements=elements, **design)


def test_plain_templates_send_just_their_lines(tmp_path):
    rig = text(tmp_path, PLAIN)
    rig.driver.open()
    assert rig.driver.read(TABLE) is None
    assert [rig.driver.switch(TABLE, beam) for beam in (0, 1)] == [Confidence.SENT] * 2
    rig.driver.close()
    assert rig.wire.take() == b"ATT 1,0.0\nATT 2,6.5\nPH 1,1\nPH 2,16\nPH 1,63\nPH 2,0\n"
    assert (rig.codes, rig.gains) == ((63, 0), TABLE.amplitudes)


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ('set_phase = "P\u00a0{Element} {CODE}"', "P 1 1\nP 2 16\n"),
        ('set_phase = "P{element:02d}{code:02X}"', "P0101\nP0210\n"),
        ('set_phase = "{{{element}:{phase_deg}}}"', "{1:5.625}\n{2:90.0}\n"),
        ('set_phase = "P {element} {code}"\nchannels = [5, 2]', "P 2 16\nP 5 1\n"),
        ('set_phase = "P {element} {code}"\nfirst_channel = 0\nterminator = "CRLF"', "P 0 1\r\nP 1 16\r\n"),
        ('set_phase = "CH {element}\\nP {code:06b}"', "CH 1\nP 000001\nCH 2\nP 010000\n"),
        ('set_phases = "ALL {phase_deg:.1f}"\nseparator = " "\nchannels = [2, 1]', "ALL 90.0 5.6\n"),
        ('set_phases = "P {code}"\nset_amplitudes = "A {amplitude:.2f}"', "A 1.00,0.47\nP 1,16\n"),
        ('set_phases = "P {code}"\nlatch = "GO"\nstartup = "INIT"', "INIT\nP 1,16\nGO\n"),
        ('set_phases = "P {code}"\nenable = ["ON {element}"]', "P 1,16\nON 1\nON 2\n"),
    ],
)
def test_lines_as_written(tmp_path, keys, sent):
    rig = text(tmp_path, keys).opened()
    rig.driver.switch(TABLE, 0)
    assert (rig.wire.take().decode(), rig.codes) == (sent, (1, 16))


@pytest.mark.parametrize(
    ("keys", "confidence"),
    [
        (PLAIN + 'ack = "OK"', "acknowledged"),
        (PLAIN + 'done_query = ";*OPC?"', "acknowledged"),
        (PLAIN + 'done_query = "*OPC?"\nterminator = "\\r"\necho = true', "acknowledged"),
        (PLAIN + 'error_query = "SYST:ERR?"', "acknowledged"),
        (PLAIN + 'prompt = "ch> "\necho = true', "acknowledged"),
        (PLAIN + 'get_phase = "PH? {element}"', "acknowledged"),
        (PLAIN + 'identify = "*IDN?"', "sent"),
        (READABLE + 'latch = "GO"\nack = "OK"', "read back"),
        (READABLE + 'prompt = "> "', "read back"),
        ('set_phases = "P {code:x}"\nget_phases = "P?"', "read back"),
        ('set_phase = "P {element} {phase_deg:.0f}"\nget_phases = "P?"', "read back"),
    ],
)
def test_success_is_reported_as_far_as_it_is_known(tmp_path, keys, confidence):
    rig = text(tmp_path, keys).opened()
    for beam in (0, 1):
        assert rig.driver.switch(TABLE, beam) == confidence
        assert rig.codes == TABLE.beams[beam]
        reading = rig.driver.read(TABLE)
        assert (
            (reading.codes, reading.amplitudes_match) == (rig.codes, True) if "get_" in keys else not reading
        )
    assert not rig.wire.waiting


def test_the_next_process_learns_the_state_and_leaves_the_amplitudes(tmp_path):
    rig = text(tmp_path, READABLE).opened()
    rig.driver.switch(TABLE, 0)
    rig.wire.take()
    driver = rig.new_driver()
    driver.open()
    reading = driver.read(TABLE)
    assert (reading.codes, reading.amplitudes_match) == ((1, 16), True)
    assert reading.amplitudes == pytest.approx(TABLE.amplitudes)
    assert all(b"?" in line for line in rig.wire.take().splitlines())
    driver.switch(TABLE, 1)
    assert b"ATT 1" not in rig.wire.take()


def test_phases_alone_name_no_beam_when_amplitudes_cannot_be_read(tmp_path):
    rig = text(tmp_path, PLAIN + 'get_phase = "PH? {element}"').opened()
    rig.driver.switch(TABLE, 0)
    driver = rig.new_driver()
    driver.open()
    assert driver.read(TABLE) is None


@pytest.mark.parametrize(
    "keys", [READABLE, PLAIN + 'get_phase = "PH? {element}"', PLAIN + 'ready = [["ON?", "1"]]']
)
def test_a_power_cycle_is_noticed_and_only_then_is_the_start_up_repeated(tmp_path, keys):
    rig = text(tmp_path, keys + '\nstartup = "ON"').opened()
    for beam in (0, 1):
        rig.driver.switch(TABLE, beam)
    assert rig.wire.take().splitlines().count(b"ON") == 1
    rig.device.power_cycle()
    assert rig.driver.read(TABLE).codes != TABLE.beams[1]
    rig.driver.switch(TABLE, 0)
    assert (rig.codes, rig.gains) == ((1, 16), TABLE.amplitudes)


@pytest.mark.parametrize(
    ("keys", "spoiled", "message"),
    [
        (PLAIN + 'ack = "OK"', b"PH 2,99", "answered 'ERR' to 'PH 2,16'"),
        (PLAIN + 'error_query = "SYST:ERR?"', b"PH 2,99", "reports the error '-100"),
        (READABLE, b"PH 2,17", "holds code 17 for element 2, not 16"),
    ],
)
def test_a_command_that_did_not_take_is_an_error(tmp_path, keys, spoiled, message):
    rig = text(tmp_path, keys).opened()
    rig.wire.on_command = lambda data: [data.replace(b"PH 2,16", spoiled)]
    with pytest.raises(DeviceError, match=message):
        rig.driver.switch(TABLE, 0)


@pytest.mark.parametrize("banner", [b"", b"booting\n"])
def test_a_box_is_asked_again_once_its_boot_time_is_over(tmp_path, banner):
    rig = text(tmp_path, PLAIN + 'identify = "*IDN?"\nboot_s = 0.5')
    deaf_for = [banner, b""] if banner else [b""]

    def while_booting(data):
        if not deaf_for:
            return [data]
        rig.wire.waiting += deaf_for.pop(0)
        time.sleep(0.3 if banner else 0.6)  # a time-out that outlasts the boot
        return []

    rig.wire.on_command = while_booting
    assert rig.driver.open().simulated


def test_an_echo_is_not_taken_for_a_value(tmp_path):
    rig = text(tmp_path, READABLE)
    rig.wire.device = text(tmp_path, READABLE + "echo = true").device
    with pytest.raises(DeviceError, match="needs echo = true"):
        rig.driver.open()


def test_an_old_error_in_the_queue_is_not_ours(tmp_path):
    rig = text(tmp_path, PLAIN + 'error_query = "SYST:ERR?"')
    rig.device.receive(b"NONSENSE\n" * 5)
    assert rig.opened().driver.switch(TABLE, 0) is Confidence.ACKNOWLEDGED


@pytest.mark.parametrize("reply", ["PH 1,16\r\n", "+1.6E+01\n", "phase=16.1 steps\n"])
def test_replies_as_boxes_write_them(tmp_path, reply):
    rig = text(tmp_path, 'set_phase = "PH {element},{code}"\nget_phase = "PH? {element}"').opened()
    rig.wire.on_reply = lambda _: reply.encode()
    assert rig.driver.read(TABLE).codes == (16, 16)


@pytest.mark.parametrize("reply", ["ERROR 16\n", "\n", "1,16,3\n"])
def test_a_reply_that_is_no_list_of_values_is_an_error(tmp_path, reply):
    rig = text(tmp_path, 'set_phases = "P {code}"\nget_phases = "P?"').opened()
    rig.wire.on_reply = lambda _: reply.encode()
    with pytest.raises(DeviceError, match="answered"):
        rig.driver.read(TABLE)


def test_a_late_completion_is_not_taken_for_the_next(tmp_path):
    rig = text(tmp_path, 'set_phases = "P {code}"\ndone_query = ";*OPC?"').opened()
    rig.wire.delay_next_reply()
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 0)
    rig.driver = rig.new_driver()
    rig.opened().wire.on_command = lambda data: []
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 1)


def test_a_board_that_only_acks_is_tried_while_it_boots(tmp_path):
    rig = text(tmp_path, 'set_phases = "P {code}"\nack = "OK"').opened()
    deaf = [[], []]
    rig.wire.on_command = lambda data: deaf.pop() if deaf else [data]
    assert rig.driver.switch(TABLE, 0) is Confidence.ACKNOWLEDGED
    assert rig.codes == TABLE.beams[0]
    rig.opened().wire.delay_next_reply()  # a board that was only slow answers both tries
    with pytest.raises(DeviceError, match="late reply"):
        rig.driver.switch(TABLE, 1)


def test_a_late_ack_is_found_out_with_no_query_to_ask(tmp_path):
    rig = text(tmp_path, 'set_phases = "P {code}"\nack = "OK"\nboot_s = 0').opened()
    rig.wire.delay_next_reply()
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 0)
    with pytest.raises(DeviceError, match="late reply"):
        rig.opened().driver.switch(TABLE, 1)
    assert rig.opened().driver.switch(TABLE, 1) is Confidence.ACKNOWLEDGED


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("P {element} {code.__class__}", "not one of its fields"),
        ("P {element} {code[0]}", "not one of its fields"),
        ("P {element} {code!r}", "not one of its fields"),
        ("P {element} {}", "not one of its fields"),
        ("P {element} {phase}", r"Use \{phase_deg\}"),
        ("P {element} {phase_deg:c}", "can't take"),
        ("P {element} {code:999999999}", "can't take"),
        ("P {element} {code:{element}}", "can't take"),
        ("P {element} {phase_deg:d}", "can't take"),
        ("P {element} {code", "brace"),
        ("P {element} {phase_deg}°", "not ASCII"),
        ("P {element}", "sends no value"),
        ("P {code}", "which element"),
        ("P {element} {phase_deg:.1g}", "same value for two codes"),
        ("P {element} {setting}", "setting column"),
        ("P {element} {delay_ps}", "frequency"),
        ("", "how to set a phase"),
    ],
)
def test_a_bad_template_is_refused(tmp_path, template, message):
    with pytest.raises(InputError, match=message):
        text(tmp_path, f'set_phase = "{template}"')


@pytest.mark.parametrize("setting", ["1;*RST", "1,(@2)", "1 2", "1!2"])
def test_a_setting_cannot_add_a_command_or_an_argument(tmp_path, setting):
    keys = 'set_phase = "V {element} {setting}"\nterminator = "!"'
    with pytest.raises(InputError, match="one number or word"):
        text(tmp_path, keys, shifter=states_shifter(tmp_path, ["0", setting]))


def test_settings_may_be_words(tmp_path):
    keys = 'set_phase = "PATH {element},{setting}"\nget_phase = "PATH? {element}"'
    rig = text(tmp_path, keys, shifter=states_shifter(tmp_path, ["SHORT", "MID", "LONG"])).opened()
    assert rig.driver.switch(table_of((2, 1)), 0) is Confidence.READ_BACK
    assert rig.wire.take().startswith(b"PATH 1,LONG\nPATH 2,MID\n")


@pytest.mark.parametrize(
    ("keys", "amplitude", "message"),
    [
        ("max_attenuation_db = 10", 0.1, "reaches 10 dB"),
        ("attenuator_step_db = 1", 0.75, "steps of 1 dB"),
        ("", 0.0, "amplitude 0"),
        (
            'set_amplitude = "A {element} {attenuation_db:.0f}"',
            0.75,
            "round the amplitude of element 2 to '2'",
        ),
    ],
)
def test_amplitudes_that_do_not_fit_are_refused_before_any_write(tmp_path, keys, amplitude, message):
    rig = text(tmp_path, (PLAIN.splitlines(True)[0] if "set_" in keys else PLAIN) + keys).opened()
    with pytest.raises(SettingError, match=message):
        rig.driver.switch(BeamTable((1.0, amplitude), ((0, 0),)), 0)
    assert rig.wire.take() == b""


def test_a_doubled_ack_does_not_hide_a_refusal(tmp_path):
    rig = text(tmp_path, 'set_phase = "PH {element},{code}"\nack = "OK"\nboot_s = 0').opened()
    answers = iter([b"OK\nOK\n", b""])  # the second command's ERR would come later
    rig.wire.on_reply = lambda reply: next(answers)
    with pytest.raises(DeviceError, match="nothing asked for"):
        rig.driver.switch(TABLE, 0)


def test_acks_that_run_one_ahead_show_when_the_last_reply_comes(tmp_path):
    rig = text(tmp_path, 'set_phase = "PH {element},{code}"\nack = "OK"\nboot_s = 0').opened()
    drain = rig.wire.drain
    rig.wire.drain = lambda quiet_s=0.0: b"ERR\n" if quiet_s >= 0.05 else drain()
    with pytest.raises(DeviceError, match="ERR"):
        rig.driver.switch(TABLE, 0)


def test_a_reply_between_switches_makes_the_state_unknown(tmp_path):
    rig = text(tmp_path, 'set_phases = "P {code}"\nack = "OK"').opened()
    rig.driver.switch(TABLE, 0)
    rig.wire.waiting += b"READY\n"
    with pytest.raises(DeviceError, match="READY"):
        rig.driver.read(TABLE)


@pytest.mark.parametrize(
    ("template", "change", "sent"),
    [
        ("{phase_deg}", {"code_count": 24}, b"P 5.625,90.0\n"),  # the start of a 6-bit dial
        ("{delay_ps}", {"delay_step_s": 2.5e-12}, b"P 2.5,40.0\n"),
    ],
)
def test_measured_codes_keep_their_place_on_the_dial(tmp_path, template, change, sent):
    rig = text(tmp_path, f'set_phases = "P {template}"', top='frequency = "2 GHz"')
    wiring = replace(rig.driver.wiring, measured=True, **change)
    driver = TextDriver(driver_settings(rig.source), wiring, lambda *_: rig.wire)
    driver.open()
    driver.switch(table_of((1, 16)), 0)
    assert rig.wire.take() == sent
