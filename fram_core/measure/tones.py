"""Each peak as an oscillation: its frequency, its shape over the picture, and its course in time.

Frequencies here are in bins, which are cycles per segment. Amplitudes are those of the readings.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy

from fram_core.measure.segments import SEGMENT, hann, segments
from fram_core.plumbing.storage import Tape

LOBE = 2  # bins to either side over which the Hann window spreads a sinusoid
CLEAR = 20  # times the background, for a short stretch to give a frequency
FURTHEST = 1.7  # the factor by which a tone is followed up or down; a harmonic lies beyond it
BEAT = 8  # bins within which a short stretch cannot tell two tones apart
FINER = 16  # the padding of a short stretch's spectrum


@dataclass(eq=False)
class Tone:
    """One oscillation in the readings of N patches.

    Attributes
    ----------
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
    lowered, restorable : float, bool
        The factor by which a codec seems to have lowered it, and whether that can be trusted.
    """

    bin: int
    moving: np.ndarray
    frequency: float
    power: np.ndarray
    shape: np.ndarray = field(init=False)
    drift: tuple[float, float] | None = None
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

    def excess(low: float, high: float, moving: np.ndarray) -> np.ndarray:
        bins = slice(max(round(low) - LOBE, 1), round(high) + LOBE + 1)
        return (power[bins] - floor[bins, :, None] / 2) * moving[:, None]

    tones = []
    for k, moving in found.items():
        lobe = excess(k, k, moving).clip(0)
        below, at, above = np.sqrt(lobe.sum(axis=(1, 2))[1:-1])
        offset = 2 * (above - below) / (below + 2 * at + above)  # exact for a steady sinusoid
        tones.append(Tone(k, moving, k + offset, lobe.sum(axis=0)))
    if not tones:
        return []
    tones.sort(key=lambda tone: -tone.strength)
    _find_shapes(readings, tones)

    kept: list[Tone] = []
    for tone, trace in zip(tones, _traces(readings, tones).T, strict=True):
        if any(_is_part(tone, other) for other in kept):
            continue
        noise = floor @ ((np.abs(tone.shape) ** 2).sum(axis=1) * tone.moving) / 2
        course = _course(trace, tone, noise)
        # A course that runs through a stronger tone has strayed onto that one.
        if course.size and not any(course.min() - 1 < t.frequency < course.max() + 1 for t in kept):
            tone.frequency, tone.drift = course.mean(), (course.min(), course.max())
            tone.power = np.maximum(excess(*tone.drift, tone.moving).sum(axis=0), tone.power)
        # A sinusoid matches only a part of a tone that fades or drifts; the power holds it all.
        tone.shape *= np.sqrt(tone.power.sum()) / np.linalg.norm(tone.shape[tone.moving])
        kept.append(tone)
    return sorted(kept, key=lambda tone: -tone.strength)


def _find_shapes(readings: Tape, tones: list[Tone]) -> None:
    """Add up each tone's Fourier coefficients over the segments, turned to the first's phase."""
    for number, segment in enumerate(segments(readings)):
        size = len(segment)
        angles = 2 * np.pi / size * np.outer([tone.frequency for tone in tones], np.arange(size))
        waves = np.stack([np.cos(angles), -np.sin(angles)], dtype=np.float32)
        real, imaginary = np.tensordot(waves, segment, 1)[..., :2].astype(float)
        for tone, shape in zip(tones, real + 1j * imaginary, strict=True):
            if number:
                lead = np.angle(np.vdot(tone.shape[tone.moving], shape[tone.moving]))
                shape = tone.shape + shape * np.exp(-1j * lead)
            tone.shape = shape


def _traces(readings: Tape, tones: list[Tone]) -> np.ndarray:
    """Return how far the picture is bent into each tone's shape, as a (T, tones) complex array."""
    shapes = np.stack([t.shape.conj() * t.moving[:, None] for t in tones], -1, dtype=np.complex64)
    blocks = (readings.load(start, 256)[..., :2] for start in range(0, readings.length, 256))
    return np.concatenate([np.tensordot(block, shapes, 2) for block in blocks])


def _course(trace: np.ndarray, tone: Tone, noise: np.ndarray) -> np.ndarray:
    """Return a tone's frequency in short stretches of its trace, if it clearly moves."""
    size = min(len(trace), SEGMENT)
    short = max(size // 4, round(2.5 * size / tone.frequency))
    if 2 * short > len(trace):
        return np.zeros(0)
    starts = np.linspace(0, len(trace) - short, 4 * len(trace) // short - 3).round().astype(int)
    bins = np.arange(short * FINER // 2) * size / (short * FINER)
    allowed = (tone.frequency / FURTHEST < bins) & (bins < tone.frequency * FURTHEST)
    background = np.interp(bins, np.arange(len(noise)), noise) * size / short

    def clarities(start: int) -> np.ndarray:
        stretch = trace[start : start + short]
        spectrum = scipy.fft.fft((stretch - stretch.mean()) * hann(short), short * FINER)
        return np.abs(spectrum[: len(bins)]) ** 2 / background

    home = int(np.abs(bins - tone.frequency).argmin())
    first = int(np.argmax([clarities(start)[home] for start in starts]))
    ridge = []
    for way in starts[first::-1], starts[first + 1 :]:
        near = tone.frequency
        for start in way:
            clarity, reach = clarities(start), np.abs(bins - near) < 1.5 * size / short
            nearby = np.flatnonzero(allowed & reach)
            top = nearby[clarity[nearby].argmax()]
            if nearby[0] < top < nearby[-1] and clarity[top] > CLEAR:
                near = bins[top]
                ridge.append((near, clarity[top]))
    if len(ridge) < 0.7 * len(starts):
        return np.zeros(0)
    frequency, clarity = np.transpose(ridge)
    doubt = 3 * size / short / np.sqrt(clarity)
    moved = (frequency - doubt).max() - (frequency + doubt).min()
    if moved < max(1, 0.005 * tone.frequency):
        return np.zeros(0)
    low, high = frequency.min(), frequency.max()
    # Steady tones that beat also shift their common summit, but they swell and fade as they do.
    if not low - 1 < tone.frequency < high + 1 or _beats(trace, low, high):
        return np.zeros(0)
    return frequency


def _beats(trace: np.ndarray, low: float, high: float) -> bool:
    """Tell whether the part of a trace around these frequencies swells and fades, trend apart."""
    bins = scipy.fft.fftfreq(len(trace), 1 / min(len(trace), SEGMENT))
    near = (bins > max(low - BEAT, low / 2)) & (bins < high + BEAT)
    ends = len(trace) // 10
    envelope = np.abs(scipy.fft.ifft(scipy.fft.fft(trace) * near))[ends:-ends]
    time = np.linspace(-1, 1, len(envelope))
    trend = np.polyval(np.polyfit(time, envelope, 2), time)
    return np.std(envelope - trend) > 0.2 * envelope.mean()


def _is_part(tone: Tone, other: Tone) -> bool:
    """Tell whether `tone` is only another summit of a drifting `other`."""
    low, high = other.span
    inside = low - LOBE < tone.frequency < high + LOBE
    return other.drift is not None and inside and tone.likeness(other) > 0.5
