"""Each peak as an oscillation: its frequency, its shape over the picture, and its course in time.

Frequencies here are in bins, which are cycles per segment. Amplitudes are those of the readings.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy

from fram_core.measure.fourier import LOBE, demodulate
from fram_core.measure.segments import SEGMENT, blocks, segment_starts
from fram_core.plumbing.storage import Tape

FURTHEST = 1.7  # the factor by which a tone is followed up or down; a harmonic lies beyond it
HUMP = 3  # times the background, down to which the bins beside a summit belong to it
TAPER = 0.1  # of the clip, at either end
QUIET = 0.3  # of its full size, below which a tone counts as absent
# Noise and beats ripple a tone's size and its phase alike. A drift turns only the phase.
MOST_RIPPLE, LEAST_WANDER = 0.2, 0.4  # rms: of the size as a share, and of the phase in radians


@dataclass(eq=False)
class Tone:
    """One oscillation in the readings of N patches.

    Attributes
    ----------
    segment : int
        The frames in a segment.
    bin : int
        Of its summit.
    moving : ndarray of bool, shape (N,)
        The patches that share in it.
    frequency : float
    power : ndarray, shape (N, 2)
        Its squared amplitude above the background, along both axes of each moving patch.
    shape : ndarray of complex, shape (N, 2)
        Its amplitude and phase in every patch.
    drift : (float, float), optional
        The lowest and highest frequency, if it is not steady.
    smear : range
        The bins over which that spreads it.
    lowered, restorable : float, bool
        The factor by which a codec seems to have lowered it, and whether that can be trusted.
    """

    segment: int
    bin: int
    moving: np.ndarray
    frequency: float
    power: np.ndarray
    shape: np.ndarray = field(init=False)
    drift: tuple[float, float] | None = None
    smear: range = range(0)
    lowered: float = 1
    restorable: bool = False

    @property
    def weights(self) -> np.ndarray:
        """How much it changes each patch."""
        return self.power.sum(axis=1)

    @property
    def strength(self) -> float:
        """How much it changes the picture. The last patch is all the others moving as one."""
        return max(self.weights[:-1].sum(), self.weights[-1])

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest frequency, steady or not."""
        return self.drift or (self.frequency, self.frequency)

    @property
    def place(self) -> np.ndarray:
        """Each patch's share of it. The last has a share only if no single patch shows it."""
        weights = self.weights
        weights[-1] *= not weights[:-1].any()
        return weights / weights.sum()

    def typical(self, values: np.ndarray) -> float:
        """Return the median of one value for each patch, weighted by `weights`."""
        return float(np.quantile(values, 0.5, weights=self.weights, method="inverted_cdf"))

    def likeness(self, other: "Tone") -> float:
        """Return the modal assurance criterion of two shapes where this tone moves: 0 to 1."""
        mine, theirs = self.shape[self.moving], other.shape[self.moving]
        product = np.linalg.norm(mine) * np.linalg.norm(theirs)
        return float(abs(np.vdot(mine, theirs)) / product) ** 2 if product else 0


def find_tones(
    readings: Tape, power: np.ndarray, floor: np.ndarray, found: dict[int, np.ndarray]
) -> list[Tone]:
    """Measure the peaks that `find_peaks` found, and join the summits of one drifting tone.

    Parameters
    ----------
    readings : Tape
        Of shape (N, 4), with the motion first.
    power : ndarray, shape (F, N, 2)
        The spectra of the motion.
    floor, found
        From `find_peaks`.

    Returns
    -------
    list of Tone
        Strongest first.
    """
    excess, tones = power - floor[..., None] / 2, []
    for k, moving in found.items():
        lobe = excess[k - LOBE : k + LOBE + 1].clip(0) * moving[:, None]
        below, at, above = np.sqrt(lobe.sum(axis=(1, 2))[1:-1])
        offset = 2 * (above - below) / (below + 2 * at + above)  # exact for a steady sinusoid
        tones.append(Tone(min(readings.length, SEGMENT), k, moving, k + offset, lobe.sum(axis=0)))
    if not tones:
        return []
    tones.sort(key=lambda tone: -tone.strength)
    _find_shapes(readings, tones)

    kept: list[Tone] = []
    for tone, trace in zip(tones, _traces(readings, tones).T, strict=True):
        if any(tone.bin in other.smear and tone.likeness(other) > 0.5 for other in kept):
            continue
        hump = _hump(tone, power.sum(axis=2) @ tone.weights / (floor @ tone.weights))
        # The course of a hump that holds a stronger tone is that one's.
        if not any(other.bin in hump for other in kept) and _follow(tone, _course(trace, hump)):
            tone.smear = hump
            tone.power = np.maximum(excess[hump].sum(axis=0) * tone.moving[:, None], tone.power)
        # A sinusoid matches only a part of a tone that fades or drifts; the power holds it all.
        tone.shape *= np.sqrt(tone.power.sum()) / np.linalg.norm(tone.shape[tone.moving])
        kept.append(tone)
    return sorted(kept, key=lambda tone: -tone.strength)


def _find_shapes(readings: Tape, tones: list[Tone]) -> None:
    """Add up each tone's complex amplitudes over the segments, turned to the first's phase."""
    frequencies = np.array([tone.frequency for tone in tones])
    for start in segment_starts(readings.length):
        segment = readings.load(start, SEGMENT)[..., :2]
        for tone, shape in zip(tones, demodulate(segment, frequencies, len(segment)), strict=True):
            if start:
                lead = np.angle(np.vdot(tone.shape[tone.moving], shape[tone.moving]))
                shape = tone.shape + shape * np.exp(-1j * lead)
            tone.shape = shape


def _traces(readings: Tape, tones: list[Tone]) -> np.ndarray:
    """Return how far the picture is bent into each tone's shape, as a (T, tones) complex array."""
    shapes = np.stack([t.shape.conj() * t.moving[:, None] for t in tones], -1, dtype=np.complex64)
    shapes /= np.linalg.norm(shapes, axis=(0, 1))
    return np.concatenate([np.tensordot(block[..., :2], shapes, 2) for block in blocks(readings)])


def _hump(tone: Tone, prominence: np.ndarray) -> range:
    """Return the unbroken run of bins around a tone that stand above the background."""
    bins = np.arange(len(prominence))
    raised = scipy.ndimage.binary_dilation(prominence > HUMP, iterations=LOBE)
    reach = (tone.bin / FURTHEST - LOBE < bins) & (bins < tone.bin * FURTHEST + LOBE) & (bins > 0)
    gaps = np.flatnonzero(~(raised & reach))
    return range(gaps[gaps < tone.bin].max() + 1, gaps[gaps > tone.bin].min(initial=len(bins)))


def _course(trace: np.ndarray, hump: range) -> np.ndarray:
    """Return the analytic signal of a hump: its size and phase in each frame but the outermost."""
    length = len(trace)
    bins = np.arange(length) * min(length, SEGMENT) / length
    taper = np.sin(np.pi / 2 * (np.minimum(bins, bins[::-1]) / (TAPER * bins[-1])).clip(0, 1)) ** 2
    inside = (hump.start <= bins) & (bins < hump.stop)
    course = 2 * scipy.fft.ifft(scipy.fft.fft(taper * trace) * inside)
    return course[taper > 0.5] / taper[taper > 0.5]


def _follow(tone: Tone, course: np.ndarray) -> bool:
    """Note in a tone how it drifts, and tell whether it does."""
    loud = np.flatnonzero(np.abs(course) > QUIET * np.quantile(np.abs(course), 0.95))
    course = course[loud[0] : loud[-1] + 1]
    size, phase, time = np.abs(course), np.unwrap(np.angle(course)), np.linspace(-1, 1, len(course))
    ripple, wander = (
        np.std(values - np.polyval(np.polyfit(time, values, degree), time))
        for values, degree in [(size / size.mean(), 2), (phase, 1)]
    )
    lag = min(tone.segment // 8, len(course) - 1)
    frequencies = (phase[lag:] - phase[:-lag]) / lag * tone.segment / (2 * np.pi)
    moved = np.ptp(frequencies) > max(1, 0.005 * tone.frequency)
    if moved and ripple < MOST_RIPPLE and wander > LEAST_WANDER:
        tone.frequency, tone.drift = frequencies.mean(), (frequencies.min(), frequencies.max())
    return tone.drift is not None
