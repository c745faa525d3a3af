"""Mistakes in a design are refused or warned of, with the key and the cause."""

import tracemalloc

import pytest

from tests.inputs.designs import CIRCLE, DIPOLES, GRID, LINE, PENCIL, RING, SKY_PENCIL, design

SECTOR = 'shape = "flat-top"; cover = [-15, 15]'
SWEEP = 'shape = "pencil"; angle = { from = -60, to = 60, step = %s }'

MISTAKES = {
    'unknown key "sidelobes_db". Did you mean "sidelobe_db"': design(beam=f"{PENCIL}; sidelobes_db = -20"),
    'unknown key "outline". Write cover = { outline': design(beam=f'{PENCIL}; outline = "area.csv"'),
    'unknown key "shifters". Did you mean "shifter"': design(shifters="bits = 4"),
    'Did you mean "seed"': design(search="sead = 1"),
    'Did you mean "cosecant"': design(beam='shape = "cosec"; cover = [5, 20]'),
    '"ULA" is not known. Use one of': design(array=f'{LINE}; layout = "ULA"'),
    "belongs under [shifter]": design(array=f"{LINE}; bits = 4"),
    "part of a region, as in cover": design(beam=f"{PENCIL}; radius = 4"),
    "top of the file": design(array=f'{LINE}; frequency = "1 GHz"'),
    "elements: it is given twice": design(array=f"{LINE}; Elements = 9"),
    '[beams."scan2.5"]': design() + '[beams.scan2.5]\nshape = "pencil"\nangle = 2.5',
    "line 4: Expected": design(array="elements = 8; spacing: 0.5"),
    "Write paths with /": design(shifter=r'states = "C:\Users\states.csv"'),
    "backslash": design(shifter=r'states = "cal\new.csv"'),
    "line 8: Invalid value": design(device="set_phase = PH#{element}"),
    "spacing: a length in mm needs a frequency": design(array='elements = 8; spacing = "14 mm"'),
    "frequency: 10 needs a number and the unit": design("frequency = 10"),
    "may mean 2.400 or 2400": design('frequency = "2,400 MHz"'),
    "angle: nan is not a finite": design(beam='shape = "pencil"; angle = nan'),
    "spacing: inf is not a finite": design(array="elements = 8; spacing = inf"),
    '"30 mm" has the wrong unit': design(beam='shape = "pencil"; angle = "30 mm"'),
    "bits: true is not a number": design(shifter="bits = true"),
    "bits: 17 is over the limit": design(shifter="bits = 17"),
    "bits is missing": design(shifter=""),
    "8.5 is not a whole number": design(array="elements = 8.5; spacing = 0.5"),
    "spacing: -0.5 is too small": design(array="elements = 8; spacing = -0.5"),
    "Give 2, one for each gap": design(array="elements = 3; spacing = [0.5, 0.5, 0.5]"),
    "min is above max": design(array="elements = 3; spacing = { min = 0.8, max = 0.4 }"),
    "gaps don't mirror": design(array="elements = 3; spacing = [0.5, 0.6]; symmetric = true"),
    "already add up to 4 wavelengths": design(
        array='layout = "circular"; elements = 10; spacing = { min = 0.4, max = 1 }; circumference = 3'
    ),
    'needs layout = "planar"': design(array=f"{LINE}; rows = 2"),
    "the layout has 8, not 9": design(array=f"{GRID}; elements = 9", beam=SKY_PENCIL),
    "1 and 3 are at the same place": design(array='layout = "points"; points = [[0, 0], [1, 0], [0, 0, 0]]'),
    "angle: 100 is outside the cut": design(beam='shape = "pencil"; angle = 100'),
    "at 0, is outside its main lobe": design(beam=f"{PENCIL}; main_lobe = [10, 30]"),
    "at -15 to 15, is outside its main lobe": design(beam=f"{SECTOR}; main_lobe = [-10, 30]"),
    "leave nothing of its cover": design(beam=f"{SECTOR}; nulls = [{{ span = [-9, 9], depth_db = -30 }}]"),
    "cosecant is infinite": design(beam='shape = "cosecant"; cover = [-5, 30]'),
    "cover: a cosecant": design(beam='shape = "cosecant"; cover = [0, 30]'),
    "null at 0 to 5 is inside": design(beam=f"{PENCIL}; nulls = [{{ span = [0, 5], depth_db = -30 }}]"),
    "lower angle first: [5, 30]": design(beam='shape = "ramp"; cover = [30, 5]'),
    "beamwidth: it is a limit for pencil beams": design(beam=f"{SECTOR}; beamwidth = 10"),
    "ripple_db: it is a limit for cosecant, flat-top, ramp": design(beam=f"{PENCIL}; ripple_db = 1"),
    'swr: it needs kind = "dipole"': design(beam=f"{PENCIL}; swr = 2"),
    "RMS limits need a cut within": design(array=RING, cut=CIRCLE, beam=f"{SECTOR}; cover_rms = 0.1"),
    "angle: this design has no cut": design(array=GRID),
    "azimuth: it is for grids": design(beam=SKY_PENCIL),
    "not in front of the array": design(array=GRID, beam='shape = "pencil"; elevation = 95'),
    "step: it never leads": design(beam=SWEEP % 0),
    'two beams would be named "a+0"': design(beam=SWEEP % 30) + '[beams."a+0"]\nshape = "pencil"\nangle = 1',
    "cosine elements radiate only toward +z": design(element='kind = "cosine"', cut=CIRCLE),
    "nothing along their axis, z": design(element='kind = "dipole"; axis = "z"'),
    'exponent: it needs kind = "cosine"': design(element="exponent = 2"),
    "dipoles 1 and 2 can overlap": design(element=f"{DIPOLES}; length = 0.51"),
    "lengths of 0.6 and 0.6": design(element=f"{DIPOLES}; length = {{ min = 0.3, max = 0.6 }}"),
    "may be 0.5 wavelengths apart": design(element='kind = "dipole"; axis = "y"; length = 1.4; radius = 0.3'),
    "dipole of 1 wavelengths": design(
        element='kind = "dipole"; axis = "y"; length = { min = 0.8, max = 1.2 }'
    ),
    "values and taper each fix": design(amplitudes='values = [1]; taper = "uniform"'),
    "item 2: amplitudes are voltages": design(amplitudes="values = [1, -3, 1, 1, 1, 1, 1, 1]"),
    'nbar: it needs taper = "taylor"': design(amplitudes='taper = "uniform"; nbar = 4'),
    "dynamic_range: 0.1 is out of range": design(amplitudes="dynamic_range = 0.1"),
    "failed: item 1: 0 is out of range": design(shifter="bits = 4; failed = [0]"),
    "code: 16 is over": design(shifter="bits = 4; stuck = [{ element = 1, code = 16 }]"),
    "`beamctl calibrate`": design(shifter='states = "absent.csv"'),
    "both on channel 2": design(device="channels = [2, 2, 3, 4, 5, 6, 7, 8]"),
}

TOO_LARGE = {
    "limit of 1 MB": design() + "#" * (1 << 20),
    "150,000 values": design(amplitudes="values = [" + "1," * 400_000 + "]; step_db = 1dB"),
    "too many [tables]": design() + "".join(f"[beams.b{n}]  # one more\n" for n in range(9000)) + "slip",
    "limit of 16. Check": design("a = " + "[" * 5000),
    "nested deeper": design("a." * 5000 + "a = 1"),
    "too long": design(array="elements = " + "9" * 5000),
    "1000000000 is over the limit": design(array="elements = 1000000000; spacing = 0.5"),
    "16777216 elements": design(array='layout = "planar"; columns = 4096; rows = 4096; spacing = 0.5'),
    "120001 beams": design(beam=SWEEP % 0.001),
    "14641 beams": design(
        array=GRID,
        beam=(SWEEP % 1).replace("angle", "azimuth") + "; " + (SWEEP % 1)[18:].replace("angle", "elevation"),
    ),
    "7000 wavelengths across": design(array="elements = 8; spacing = 1000"),
    "4096 elements x 241 beams x": design(array="elements = 4096; spacing = 0.5", beam=SWEEP % 0.5),
    "16777216 states": design(array="elements = 4096; spacing = 0.5", shifter="bits = 16"),
    "2000 coupled elements": design(array="elements = 2000; spacing = 0.5", element=DIPOLES),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_mistake_is_named(refusal, cause):
    assert cause in refusal(MISTAKES[cause])


@pytest.mark.parametrize("cause", TOO_LARGE)
def test_size_is_refused_before_allocating(refusal, cause):
    tracemalloc.start()
    try:
        assert cause in refusal(TOO_LARGE[cause])
        assert tracemalloc.get_traced_memory()[1] < 8e6
    finally:
        tracemalloc.stop()


def test_messages_spell_out_control_characters(refusal):
    message = refusal(design() + '[beams."\\u001b[2J"]\n"\\u0007" = 1')
    assert message.isprintable()
    assert r"\x1b[2J" in message


# A grating lobe is in view from a spacing of 1 / (1 + sin 30) = 0.667 wavelengths.
@pytest.mark.parametrize(("spacing", "expected"), [(0.66, 0), (0.67, 1)])
@pytest.mark.parametrize(
    ("array", "direction"),
    [("elements = 8; spacing", "angle = -30"), (f"{GRID}; row_spacing", "elevation = 30")],
)
def test_grating_lobe_warning(read, array, direction, spacing, expected):
    source = read(design(array=f"{array} = {spacing}", beam=f'shape = "pencil"; {direction}'))
    assert ["grating lobes" in warning for warning in source.warnings] == [True] * expected


def test_no_grating_lobe_warning_outside_the_cut(read):
    assert not read(design(array="elements = 8; spacing = 1.1", cut="range = [-45, 45]")).warnings


@pytest.mark.parametrize(
    ("beam", "warning"),
    [
        (f"{PENCIL}; sidelobe_db = 20", "Did you mean -20?"),
        (f"{PENCIL}; nulls = [{{ span = [40, 50], depth_db = 40 }}]", "Did you mean -40?"),
        # 0.886 / 4 wavelengths is 12.7 degrees.
        (f"{PENCIL}; beamwidth = 5", "about 12.7 degrees"),
        (f"{PENCIL}; main_lobe = 3; sidelobe_db = -20", "main_lobe: this is narrower"),
        ('shape = "flat-top"; cover = [-1, 1]', "cover: this is narrower"),
    ],
)
def test_likely_slip_is_warned_of(read, beam, warning):
    (only,) = read(design(beam=beam)).warnings
    assert warning in only


COLUMN = 'layout = "planar"; columns = 1; rows = 8; spacing = 0.5'
COSINE = 'kind = "cosine"; exponent = 2'
UPRIGHT = 'kind = "dipole"; axis = "z"'

# cos^2 is 20 dB down at 71.6 degrees, and a half-wave dipole at 7.3 degrees from its axis.
HOPELESS = [
    ("along x, so their phases can't shape the yz cut", design(cut='plane = "yz"')),
    ('shape the xz cut. Use "yz" or "xy"', design(array=COLUMN, cut='plane = "xz"')),
    ('add plane = "xy"', design(array=RING, cut="range = [0, 360]")),
    ("null of the element", design(element=COSINE, beam='shape = "pencil"; angle = 72')),
    ("null of the element", design(element=UPRIGHT, beam='shape = "pencil"; angle = 7')),
    ("null of the element", design(element=UPRIGHT, beam=SECTOR)),
    ("null of the element", design(array=GRID, element=COSINE, beam='shape = "pencil"; elevation = 75')),
    ("and 3 more: it points", design(element=COSINE, beam=(SWEEP % 5).replace("60", "80"))),
    ("Limit cover_rms instead", design(beam='shape = "ramp"; cover = [0, 40]; ripple_db = 2')),
]
SOUND = [
    design(array=COLUMN, cut='plane = "yz"'),
    design(array=RING),  # along its axis, the ring's whole diameter is in the cut
    design(element=COSINE, beam='shape = "pencil"; angle = 71'),
    design(element=UPRIGHT, beam='shape = "pencil"; angle = 8'),
    design(element=UPRIGHT, beam='shape = "ramp"; cover = [0, 40]'),
    design(beam='shape = "ramp"; cover = [-30, 30]'),
    design(beam='shape = "ramp"; cover = [0, 40]; nulls = [{ span = [-10, 0], depth_db = -15 }]'),
]


@pytest.mark.parametrize(("warning", "text"), HOPELESS, ids=range(len(HOPELESS)))
def test_what_phases_cannot_do_is_warned_of(read, warning, text):
    (only,) = read(text).warnings
    assert warning in only


@pytest.mark.parametrize("text", SOUND, ids=range(len(SOUND)))
def test_unusual_but_sound_design_is_taken_quietly(read, text):
    assert not read(text).warnings
