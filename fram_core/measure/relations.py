"""How tones stand to each other: harmonics, and bands that keep them apart."""

import math

import numpy as np

from fram_core.measure.tones import Tone

MIN_SHARE = 1e-4  # of the power in the same patches; the fit's own distortion stays below this
ORDERS = range(2, 9)
MOST_POWER = 10  # of a harmonic, as a multiple of its fundamental's


def folded(frequency: np.ndarray | float, size: int) -> np.ndarray:
    """Return the bin at which a frequency shows in segments of `size` frames, after aliasing."""
    return np.abs(frequency - size * np.round(np.divide(frequency, size)))


def share(tone: Tone, other: Tone) -> float:
    """Return the power of `tone` as a multiple of that of `other`, in the patches of `tone`."""
    mine = tone.place @ tone.weights
    return float(mine / max(tone.place @ other.weights, 1e-12 * mine))


def without_distortion(tones: list[Tone]) -> list[Tone]:
    """Drop what is so much weaker than another tone in its place that the fit may have made it."""
    return [tone for tone in tones if all(share(tone, other) > MIN_SHARE for other in tones)]


def harmonic(tone: Tone, tones: list[Tone]) -> tuple[int, Tone] | None:
    """Return the order of `tone` and its fundamental, if it has one that moves in the same place.

    A multiple above the Nyquist frequency shows at a lower one. That leaves many more chances of a
    mere coincidence, so it counts only if it is the weaker by far.
    """
    for base in tones:
        together = tone.place @ base.moving > 0.5 and share(tone, base) < MOST_POWER
        at_once = np.mean(tone.present & base.present) > np.mean(tone.present) / 2
        for order in ORDERS if together and at_once and base is not tone else ():
            multiple = order * base.frequency
            if multiple > tone.segment / 2 and share(tone, base) > 1 / order**2:
                break
            slack = 0.2 + order * (0.05 + np.ptp(base.span) / 4)
            if abs(folded(multiple, tone.segment) - tone.frequency) < slack:
                return order, base
    return None


def band(tone: Tone, tones: list[Tone], fps: float) -> tuple[float, float]:
    """Return a band in Hz around a tone, which overlaps that of none of the others."""
    centre, (low, high), size = tone.frequency, tone.span, tone.segment
    # Wide enough for a rate that wanders, and for the filter to settle within the clip.
    spread = max(1.15, 1 + 2 / centre, 1.05 * high / centre, 1.05 * centre / low)
    # The filter peaks at the geometric mean of its edges, so both give way to a neighbour.
    ratios = [max(centre / o.frequency, o.frequency / centre) for o in tones if o is not tone]
    spread = min([spread, *(ratio**0.499 for ratio in ratios)])
    top = min(centre * spread, max(0.495 * size, (centre + size / 2) / 2))
    low, high = fps / size * centre / spread, fps / size * top
    return _rounded(low, high - low, 1), _rounded(high, high - low, -1)


def _rounded(edge: float, width: float, way: int) -> float:
    """Round up or down to three digits, or to as many more as a narrow band needs."""
    decimals = -math.floor(math.log10(np.clip(width / 5, edge / 1e9, edge / 100)))
    return round(float(edge) + way * 0.5 * 10.0**-decimals, decimals)
