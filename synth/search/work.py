"""The model of work. A unit takes about a nanosecond of one core; `benchmarks/search.py clock` checks it."""


def evaluation_work(rows: int, columns: int, elements: int, lines: int, patterns: int) -> float:
    """One value and gradient. Rows and lines are summed over the patterns."""
    return (
        rows * (0.3 * columns + 3)
        + lines * (0.8 * elements + 15 * columns)
        + patterns * (40 * elements + 300)
    )


def move_work(rows: int, lines: int, patterns: int) -> float:
    """One annealing move that changes every one of these patterns."""
    return 0.6 * rows + 15 * lines + 205 * patterns


def judging_work(rows: int, columns: int, beams: int, frequencies: int, axes: int) -> float:
    return beams * (0.7e6 + 0.25e6 * frequencies * axes**4) + 6 * rows * columns


def layout_work(rows: int, columns: int, patterns: int) -> float:
    return 1e6 * patterns + 15 * rows * columns


def geometry_work(rows: int, elements: int, patterns: int, has_dipoles: bool) -> float:
    """One value and gradient where the elements move."""
    return 2e5 * patterns + 12 * rows * elements + has_dipoles * (4e5 + 1500 * elements**2)


CALL_WORK = 60e3  # of Python, around one call of a kernel
