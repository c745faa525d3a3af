"""A design as plain data: everything that affects the table, and nothing else.

Lengths are in wavelengths, angles in degrees, and elements count from 0.
Values are taken as valid; the reader of design files checks them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

from synth.space.coordinates import Plane as Plane
from synth.space.cut import Cut as Cut
from synth.space.domain import Domain
from synth.space.hemisphere import HEMISPHERE
from synth.space.regions import Region
from synth.table import Table
from synth.types import Complexes, Floats, Span

Axis = Literal["x", "y", "z"]
_HALF_PLANE = Cut()


@dataclass(frozen=True)
class Range:
    """A length that synthesis picks: one value for all, or one apiece."""

    low: float
    high: float
    each: bool = False


# A fixed dimension has one value for each gap or element.
Dimension = tuple[float, ...] | Range


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the elements are. A line has elements - 1 gaps, a ring has one for each element."""

    kind: Literal["linear", "circular", "planar", "points"]
    elements: int
    gaps: Dimension = ()
    symmetric: bool = False
    circumference: float | None = None
    points: Floats | None = None  # (elements, 3), for "planar" and "points"


class ElementPattern(Protocol):
    """A measured or simulated element pattern. Implementations are dataclasses, so they can be hashed."""

    def field(self, directions: Floats) -> Complexes:
        """Return the co-polar far field, shape (m,), toward unit vectors of shape (m, 3)."""

    @property
    def values(self) -> Complexes:
        """The samples."""


@dataclass(frozen=True, eq=False)
class ElementData:
    """What pattern and coupling files give at another frequency."""

    ratio: float  # that frequency over the design's
    patterns: tuple[ElementPattern, ...] = ()  # none: as at the design's frequency
    scattering: Complexes | None = None


@dataclass(frozen=True)
class Subarray:
    """A centred block of radiators behind one shifter, fed equally and in phase."""

    columns: int
    rows: int
    spacings: tuple[float, float]  # along x and y


@dataclass(frozen=True, eq=False)
class Element:
    """What radiates, and how the elements couple."""

    kind: Literal["isotropic", "cosine", "dipole", "measured"] = "isotropic"
    exponent: float = 1.0
    axis: Axis = "z"
    lengths: Dimension = ()
    radius: float = 0.001
    feed: Literal["voltage", "current"] = "voltage"
    line_ohms: float = 50.0
    patterns: tuple[ElementPattern, ...] = ()  # one for all, or one each
    phase_reference: Literal["element", "origin"] = "element"
    scattering: Complexes | None = None  # (elements, elements), referred to line_ohms
    embedded: bool = False  # the patterns already hold the coupling, so scattering gives SWR alone
    across_band: tuple[ElementData, ...] = ()  # at each of `band_ratios`, where files hold frequencies
    subarray: Subarray | None = None
    gain_dbi: float | None = None  # the peak gain of one element in the array


@dataclass(frozen=True, eq=False)
class Feed:
    """A horn that faces the origin; or a plane wave, whose `position` is a unit vector toward its source."""

    position: tuple[float, float, float]
    exponent: float = 0.0  # the horn's field is this power of the cosine from its axis
    pattern: ElementPattern | None = None  # instead of that, with its axis along +z
    is_plane_wave: bool = False


@dataclass(frozen=True, eq=False)
class Attenuators:
    """What each attenuator really does. Between two steps, dB and unwrapped phase run straight."""

    nominal_db: Floats  # (steps,): the attenuation that is asked for, rising from 0
    s21: Complexes  # (elements, steps), relative to the first step, which is thus 1


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The RMS of the relative complex error left in measured values, half in gain and half in phase.

    The three parts are independent and multiply.
    """

    channels: Floats  # (elements,): shared by all states and steps of a channel
    states: Floats  # (elements, codes)
    steps: Floats | None = None  # (elements, steps), beside `Attenuators.s21`


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Measured states at several frequencies. Between two, dB and unwrapped phase run straight."""

    ratios: Floats  # rising, frequency over the design's
    values: Complexes  # (len(ratios), elements, codes)


@dataclass(frozen=True, eq=False)
class Shifter:
    """Ideal steps (`bits`, `sense`), or measured states when `measured` is set."""

    bits: int = 6  # with measured states and none declared, the bits that the highest code needs
    sense: Literal["lead", "lag"] = "lead"
    measured: Complexes | None = None  # S21, (elements, codes)
    failed: tuple[int, ...] = ()  # elements that radiate nothing
    stuck: tuple[tuple[int, int], ...] = ()  # (element, the code that it holds)
    attenuators: Attenuators | None = None  # None: they give just what is asked, and turn no phase
    uncertainty: Uncertainty | None = None  # None: the states are taken as exact
    delay_turns: float | None = None  # of one step of a delay line; `measured` then holds its states
    spectrum: Spectrum | None = None  # `measured` is then its value at the design's frequency

    @property
    def code_count(self) -> int:
        return 1 << self.bits if self.measured is None else int(self.measured.shape[1])


@dataclass(frozen=True)
class Amplitudes:
    """Fixed `values` (largest 1, already on the steps), or the bounds within which synthesis picks them."""

    values: tuple[float, ...] | None = None
    dynamic_range: float | None = None
    step_db: float | None = None


@dataclass(frozen=True)
class Null:
    region: Region
    depth_db: float


@dataclass(frozen=True)
class MaskLine:
    """One side of one written segment of a mask. Its level runs straight in dB along the region."""

    region: Region
    levels_db: Span
    is_floor: bool = False


@dataclass(frozen=True)
class Beam:
    """One beam and its limits. The cover of a beam that is placed by an angle is a single direction.

    On a whole circle, `main_lobe` is unwrapped so that it holds `cover`; both may pass the seam.
    """

    name: str
    shape: str  # a key of shapes.SHAPES
    cover: Region
    main_lobe: Region | None = None
    limits: Mapping[str, float] = field(default_factory=dict, hash=False)  # by the figure's name
    nulls: tuple[Null, ...] = ()
    mask: tuple[MaskLine, ...] = ()
    upward: bool = False  # with no cut, a beam that has an axis lies along elevation, not azimuth
    distance: float | None = None  # from the origin, where it is formed and judged; None in the far field
    book: str | None = None  # the codebook that it is a member of

    @property
    def is_bare(self) -> bool:
        return not (self.limits or self.nulls or self.mask)


@dataclass(frozen=True)
class Errors:
    """The normal RMS errors of each channel of a built array, and the share that must meet every limit."""

    phase_deg: float = 0.0
    gain_db: float = 0.0
    least_yield: float | None = None


@dataclass(frozen=True, eq=False)
class Kept:
    """An earlier table. Its amplitudes, dimensions and codes stay, but for the beams to search again."""

    table: Table
    redo: tuple[str, ...] = ()


@dataclass(frozen=True)
class Search:
    """How to look for the table."""

    optimizer: str = "auto"
    seed: int = 0
    effort: float = 1.0  # scales the work done before giving up
    polish: bool = True  # a local search follows a published optimizer
    settings: dict[str, dict[str, float]] = field(default_factory=dict)  # by optimizer
    kept: Kept | None = None


@dataclass(frozen=True, eq=False)
class Design:
    layout: Layout
    beams: tuple[Beam, ...]
    element: Element = Element()
    cut: Cut | None = _HALF_PLANE  # None: limits hold over the whole half space in front of the array
    shifter: Shifter = Shifter()
    amplitudes: Amplitudes = Amplitudes()
    search: Search = field(default_factory=Search)
    band: Span | None = None  # its edges, over the design's frequency
    errors: Errors | None = None
    feed: Feed | None = None
    books: tuple[Beam, ...] = ()  # the codebooks whose members have taken their place among the beams

    @property
    def domain(self) -> Domain:
        return self.cut or HEMISPHERE

    @property
    def as_written(self) -> "Design":
        """The design with each codebook back in the place of its members."""
        books = {book.name: book for book in self.books}
        beams = {beam.book or beam.name: books[beam.book] if beam.book else beam for beam in self.beams}
        return replace(self, beams=tuple(beams.values()), books=())
