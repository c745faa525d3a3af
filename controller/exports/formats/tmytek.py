"""The beam configuration file that TMYTEK's TLKCore loads into a BBox: a row for each beam and channel."""

import math

from controller.errors import InputError
from controller.exports.excitation import excitation_of
from controller.exports.options import Options
from controller.files.text.cells import csv_line
from controller.project import Project

OPTIONS = frozenset({"tx_gain_db", "rx_gain_db", "box_channels"})

_HEADINGS = "Mode,BeamID,BeamType,beam_db,beam_theta,beam_phi,ch,ch_sw,ch_db,ch_deg\n"
_BY_CHANNEL = "1"  # the other type of beam is an angle, which the box works out itself
_MOST_BITS = 8  # the file takes whole degrees


def render(project: Project, options: Options) -> str:
    path, bits = project.source.path, project.design.shifter.bits
    given = {"TX": options.tx_gain_db, "RX": options.rx_gain_db}
    gains_db = {mode: gain_db for mode, gain_db in given.items() if gain_db is not None}
    if not gains_db:
        raise InputError(
            "The tmytek format needs --tx-gain-db, --rx-gain-db or both: the gain of the strongest channel, "
            "within the range that your box reports."
        )
    if bits > _MOST_BITS or project.design.shifter.code_count != 1 << bits:
        raise InputError(f"{path}: a BBox takes whole degrees. Give [shifter] even steps of up to 8 bits.")
    excitation = excitation_of(project, wired=True)
    used = len(excitation.amplitudes)
    if (options.box_channels or used) < used:
        raise InputError(f"{path} uses channel {used}, but --box-channels is {options.box_channels}.")

    # A channel that the file leaves out is on at full gain, so each gets a row.
    unused = [0] * ((options.box_channels or used) - used)
    rows = []
    for beam, codes in enumerate(excitation.codes, 1):
        channels = list(zip([*excitation.amplitudes, *unused], [*codes, *unused], strict=True))
        for mode, gain_db in gains_db.items():
            for channel, (amplitude, code) in enumerate(channels, 1):
                cells = ["1", "", ""]
                if amplitude:
                    level_db = round(gain_db + 20 * math.log10(amplitude), 2) + 0.0
                    cells = ["0", f"{level_db:g}", str(round(360 * code / (1 << bits)))]
                rows.append([mode, str(beam), _BY_CHANNEL, "", "", "", str(channel), *cells])
    return _HEADINGS + "".join(map(csv_line, rows))
