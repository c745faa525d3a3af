"""Small designs with tables whose every value the tests know."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

AWKWARD_NAMES = [
    *["30deg", "30°", "flat-top", "flat_top", "Flat Top", "FLAT_TOP", "scan-30", "scan30", "scan+30"],
    *["int", "class", "null", "range", "end", "a__b", "_a_", "2.5", "25"],
    *["*/", "/*", "*/ #error", "--", "// x", "@10", "??/", "what??/", "back\\", 'say "hi"', "a,b"],
    *["%", "100% ; x", ";", "memory_initialization_vector=00;", "END;"],
    *["two\nlines", "cr\rlf", "tab\t1", "\x1b[31m", "=1+1", "луч", "波束", "é", "e", "📡", "a\u202eb"],
    *["BEAMS", "S", "table", "TABLE_H", "ELEMENTS", "FLASH", "CRC32", "beamctl_table", "word_t"],
    *["../up", "con", "x" * 60 + "a", "x" * 60 + "b"],
]


@dataclass
class Sample:
    design: Path
    table: Path
    bits: int
    beams: dict[str, list[int]]

    @property
    def codes(self):
        return [code for beam in self.beams.values() for code in beam]

    def arguments(self, format_name, out, *options):
        return ["export", self.design, "--table", self.table, "--format", format_name, "--out", out, *options]


def write_sample(folder, beams, bits=6, amplitudes=None, extra="", shifter=None, limits=""):
    """Write a line of elements half a wavelength apart, and a table that has only the required keys."""
    count = len(next(iter(beams.values())))
    text = f'[array]\nlayout = "linear"\nelements = {count}\nspacing = 0.5\n'
    text += f"[shifter]\n{shifter or f'bits = {bits}'}\n{extra}\n"
    for name in beams:
        text += f'[beams.{json.dumps(name, ensure_ascii=False)}]\nshape = "pencil"\nangle = 0\n{limits}\n'
    table = {
        "positions": [[(element - (count - 1) / 2) / 2, 0, 0] for element in range(count)],
        "amplitudes": amplitudes or [1.0] * count,
        "beams": {name: {"codes": codes} for name, codes in beams.items()},
    }
    sample = Sample(folder / "design.toml", folder / "table.json", bits, beams)
    sample.design.write_text(text, encoding="utf-8")
    sample.table.write_text(json.dumps(table))
    return sample


def random_beams(names, elements, bits):
    """Return seeded codes that include the lowest and the highest."""
    rng = random.Random(5)
    beams = {name: [rng.randrange(1 << bits) for _ in range(elements)] for name in names}
    beams[names[0]][0], beams[names[-1]][-1] = 0, (1 << bits) - 1
    return beams


def write_states(folder, settings):
    """Write a four-state shifter with uneven steps and loss. Return the key that names it."""
    states = zip([10, 80, -170, -45], [0, -6.0206, -20, -1], settings, strict=True)
    rows = [f"{code},{phase},{gain},{setting}" for code, (phase, gain, setting) in enumerate(states)]
    (folder / "states.csv").write_text("\n".join(["code,phase_deg,gain_db,setting", *rows]) + "\n")
    return 'states = "states.csv"'


def export(beamctl, sample, format_name, *options):
    """Export the sample beside its design. Random codes miss limits, which still writes the file."""
    out = sample.design.with_name(f"out.{format_name}")
    outcome = beamctl(*sample.arguments(format_name, out, *options))
    assert outcome.status == 0 or (outcome.status == 1 and "missed" in outcome.err), outcome.err
    return out
