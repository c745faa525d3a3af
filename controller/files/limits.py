"""The largest inputs that we take. Each is checked before the memory for it is allocated."""

MEGABYTE = 1 << 20

DESIGN_BYTES = 1 * MEGABYTE
POINTS_BYTES = 1 * MEGABYTE
DATA_BYTES = 128 * MEGABYTE
NESTING = 16
DESIGN_VALUES = 150_000
CSV_ROWS = 1 << 20
CUT_ROWS = 100_000  # in one measured cut, and so in a CSV file with no headings
CSV_CELLS = 1 << 24
CSV_LINE_CHARACTERS = 50_000

ELEMENTS = 4096
COUPLED_ELEMENTS = 1024
BEAMS = 4096
NULLS = 64
MASK_LINES = 256
CORNERS = 500  # of an outline
RADIATORS = 1024  # of a subarray
BITS = 16
NAME_CHARACTERS = 200
SEED = 2**32 - 1
APERTURE_WAVELENGTHS = 4096
COORDINATE_WAVELENGTHS = 1_000_000

STATES = 1 << 24  # elements x codes
TABLE_CODES = 1 << 22  # elements x beams
SAMPLES = 100_000_000  # elements x angles, and beams x angles
WORK = 10_000_000_000  # elements x beams x angles
VALUES_ACROSS_BAND = 50_000_000  # of patterns and coupling, at all the frequencies that are judged
