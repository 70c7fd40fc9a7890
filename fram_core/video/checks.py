"""The stated limits, and a first look at a file."""

import math
from fractions import Fraction
from pathlib import Path

MAX_SIDE = 8192
MAX_PIXELS = 8192 * 4320


def check_size(width: int, height: int, what: object) -> None:
    """Refuse frames above 8K, in either orientation."""
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise ValueError(
            f"{what} measures {width}x{height}, above the limit of 8K (8192x4320): make it smaller"
        )


def read_head(path: Path) -> bytes:
    """Give enough of a file's start to hold its header."""
    with path.open("rb") as file:
        return file.read(2**16)


def exact_rate(rate: float | Fraction, name: str = "fps") -> Fraction:
    """Turn a frame rate into a fraction, reading 29.97 and its kin as multiples of 1000/1001."""
    if not 0.001 <= rate <= 1e7:
        raise ValueError(f"{name} must be between 0.001 and 10 million per second, not {rate}")
    broadcast = Fraction(round(rate * 1.001) * 1000, 1001)
    if rate != round(rate) and math.isclose(rate, broadcast, rel_tol=5e-6):
        return broadcast
    return Fraction(rate if isinstance(rate, Fraction) else float(rate)).limit_denominator(1001)
