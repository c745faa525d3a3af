"""Small design files, built from the parts that a test cares about."""

LINE = "elements = 8; spacing = 0.5"
RING = 'layout = "circular"; elements = 24; spacing = 0.5'
GRID = 'layout = "planar"; columns = 4; rows = 2; spacing = 0.5'
CIRCLE = 'plane = "xy"; range = [-180, 180]'
PENCIL = 'shape = "pencil"; angle = 0'
SKY_PENCIL = 'shape = "pencil"; azimuth = 0'
DIPOLES = 'kind = "dipole"; axis = "x"'


def design(top="", array=LINE, beam=PENCIL, shifter="bits = 4", **tables):
    """Return TOML with one beam, named a. Within a part, "; " separates the lines."""
    tables = {"array": array, "shifter": shifter, **tables, "beams.a": beam}
    parts = [top, *(f"[{name}]\n{keys}" for name, keys in tables.items())]
    return "\n".join(parts).replace("; ", "\n") + "\n"
