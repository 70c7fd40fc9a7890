"""Each peak as an oscillation: its frequency, its shape, its course in time, and its harmonics.

Frequencies here are in bins, which are cycles per segment. Amplitudes are those of the readings.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from fram_core.measure.fourier import LOBE, SEGMENT, blocks, demodulate, segment_starts
from fram_core.measure.peaks import MIN_CYCLES
from fram_core.plumbing.storage import Tape

FURTHEST = 1.7  # the factor by which a tone is followed up or down; a harmonic lies beyond it
HUMP = 3  # times the background, down to which the bins beside a summit belong to it
ABSENT = 0.2  # of the clip, for which a tone must be quiet to count as there in a part only
TAPER = 0.1  # of the clip, at either end
QUIET = 0.3  # of its full size, below which a tone is quiet
# Noise and beats ripple a tone's size and its phase alike. A drift turns only the phase.
MOST_RIPPLE, LEAST_WANDER = 0.15, 0.4  # rms: of the size as a share, and of the phase in radians
MIN_SHARE = 1e-4  # of the power in the same patches; the fit's own distortion stays below this
ORDERS = range(2, 9)
MOST_POWER = 10  # of a harmonic, as a multiple of its fundamental's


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
    present : ndarray of bool, shape (T,)
        The frames in which it is there.
    fullness : float
        Its amplitude in those frames, as a multiple of that which `power` stands for.
    smear : range
        The bins over which a drift or an absence spreads it.
    lowered, restorable : float, bool
        The factor by which a codec seems to have lowered it, and whether that can be trusted.
    """

    segment: int
    bin: int
    moving: np.ndarray
    frequency: float
    power: np.ndarray
    present: np.ndarray
    shape: np.ndarray = field(init=False)
    drift: tuple[float, float] | None = None
    fullness: float = 1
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
        return modal_assurance(self.shape[self.moving], other.shape[self.moving])


def modal_assurance(measured: np.ndarray, true: np.ndarray) -> float:
    """Return the modal assurance criterion of two arrays of one shape, leaving out any NaN.

    It is 1 for shapes that differ only in size and phase, and 0 for unrelated ones.
    """
    known = np.isfinite(measured) & np.isfinite(true)
    a, b = measured[known], true[known]
    return float(abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real.clip(1e-300))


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
    size, always = min(readings.length, SEGMENT), np.ones(readings.length, bool)
    excess, tones = power - floor[..., None] / 2, []
    for k, moving in found.items():
        lobe = excess[k - LOBE : k + LOBE + 1].clip(0) * moving[:, None]
        below, at, above = np.sqrt(lobe.sum(axis=(1, 2))[1:-1])
        offset = 2 * (above - below) / (below + 2 * at + above)  # exact for a steady sinusoid
        if k + offset > MIN_CYCLES - 0.05:
            tones.append(Tone(size, k, moving, k + offset, lobe.sum(axis=0), always))
    tones.sort(key=lambda tone: -tone.strength)
    _find_shapes(readings, tones)

    kept: list[Tone] = []
    for tone in tones:
        if any(tone.bin in other.smear and tone.likeness(other) > 0.5 for other in kept):
            continue
        hump = _hump(tone, power.sum(axis=2) @ tone.weights / (floor @ tone.weights))
        # The course of a hump that holds a stronger tone is that one's.
        if not any(other.bin in hump for other in kept):
            _follow(tone, readings, hump, excess[hump].sum(axis=0) * tone.moving[:, None])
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


def _hump(tone: Tone, prominence: np.ndarray) -> range:
    """Return the unbroken run of bins around a tone that stand above the background."""
    bins = np.arange(len(prominence))
    raised = scipy.ndimage.binary_dilation(prominence > HUMP, iterations=LOBE)
    reach = (tone.bin / FURTHEST - LOBE < bins) & (bins < tone.bin * FURTHEST + LOBE) & (bins > 0)
    gaps = np.flatnonzero(~(raised & reach))
    return range(gaps[gaps < tone.bin].max() + 1, gaps[gaps > tone.bin].min(initial=len(bins)))


def _course(tone: Tone, readings: Tape, hump: range) -> tuple[np.ndarray, int]:
    """Return the analytic signal of a tone's hump, and how many frames it lacks at either end."""
    length, shape = readings.length, (tone.shape.conj() * tone.moving[:, None]).astype(np.complex64)
    trace = np.concatenate([np.tensordot(block[..., :2], shape, 2) for block in blocks(readings)])
    bins = np.arange(length) * tone.segment / length
    taper = np.sin(np.pi / 2 * (np.minimum(bins, bins[::-1]) / (TAPER * bins[-1])).clip(0, 1)) ** 2
    inside = (hump.start <= bins) & (bins < hump.stop)
    course = 2 / np.linalg.norm(shape) * scipy.fft.ifft(scipy.fft.fft(taper * trace) * inside)
    ends = int(TAPER / 2 * length) + 1
    return course[ends:-ends] / taper[ends:-ends], ends


def _follow(tone: Tone, readings: Tape, hump: range, power: np.ndarray) -> None:
    """If a tone comes and goes, or drifts, note how, and give it the `power` of its whole hump."""
    course, ends = _course(tone, readings, hump)
    size, lag = np.abs(course), tone.segment // 8
    full = np.quantile(size, 0.95)
    # Tones that beat fall quiet too, but only briefly.
    present = scipy.ndimage.grey_closing(np.pad(size > QUIET * full, ends, "edge"), lag)
    loud = present[ends:-ends]
    frequencies = tone.segment * _drift(course, lag)
    if np.mean(~loud) > ABSENT and np.median(size[~loud]) < QUIET / 2 * full:
        turns = np.angle(course[1:] * course[:-1].conj())[loud[1:]] / (2 * np.pi) % 1
        tone.frequency, tone.present = tone.segment * np.median(turns), present
    elif loud.all() and np.ptp(frequencies) > max(1, 0.005 * tone.frequency):
        tone.frequency, tone.drift = frequencies.mean(), (frequencies.min(), frequencies.max())
    else:
        return
    tone.smear, tone.power = hump, np.maximum(power, tone.power)
    if not tone.drift:
        tone.fullness = float(np.median(size[loud]) / np.sqrt(tone.power.sum()))


def _drift(course: np.ndarray, lag: int) -> np.ndarray:
    """Return the cycles per frame over every `lag` frames of a course; zero unless they wander."""
    # A course turns by up to half a cycle a frame, so it is unwrapped about a quarter of one.
    time = np.pi / 2 * np.arange(len(course))
    size, phase = np.abs(course), time + np.unwrap(np.angle(course) - time)
    ripple, wander = (
        np.std(values - np.polyval(np.polyfit(time, values, degree), time))
        for values, degree in [(size / size.mean(), 2), (phase, 1)]
    )
    drifts = ripple < MOST_RIPPLE and wander > LEAST_WANDER
    return drifts * (phase[lag:] - phase[:-lag]) / (2 * np.pi * lag)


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
