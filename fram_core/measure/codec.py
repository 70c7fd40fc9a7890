"""What a lossy codec does to small motion: it adds peaks, and it lowers the true ones.

Lengths are in pixels of the frames as stored, and frequencies in bins.
"""

import numpy as np

from fram_core.measure.fourier import LOBE, SEGMENT, demodulate
from fram_core.measure.tones import Tone, share

LARGEST_ERROR = 0.08  # pixels; the largest false peak that H.264 made in the tuning trials is less
ORDERS = (1, 2, 3, 5, 7)  # of a true tone, which the codec's rhythm may copy
TICK_CONTROL = 10  # times the power of the control that a peak on the rhythm itself must have
# Motion vectors come in quarters of a pixel. They carry all of a motion above the second size.
SMALL, CARRIED = 0.03, 0.25
LEAST_RESTORED, MOST_RESTORED = 1.05, 3.0  # factors; beyond the second, too little is left


class Rhythm:
    """The pattern in which a codec treats frames differently.

    Parameters
    ----------
    key_frames : ndarray of int
        The frames at which it starts afresh.
    reordering : ndarray of int, shape (T,)
        How far each frame is stored from where it is shown, which tells its kind.
    """

    def __init__(self, key_frames: np.ndarray, reordering: np.ndarray) -> None:
        order = reordering[:SEGMENT].clip(-8, 8)
        frames, starts = np.arange(len(order)), np.union1d(key_frames, [0])
        age = frames - starts[np.searchsorted(starts, frames, "right") - 1]
        kinds = [order == kind for kind in np.unique(order)]
        self._signals = np.transpose([*kinds, order > 0, age == 0, age / max(age.max(), 1)])

    def depth(self, frequency: float) -> float:
        """Return how strongly the rhythm beats at just this frequency: 1 for every fourth frame."""
        near = frequency + np.array([0, -0.7, 0.7])
        at, *beside = np.abs(demodulate(self._signals, near, len(self._signals)))
        return float(2 * np.max(at * (at > np.max(beside, axis=0))))


def sift(
    tones: list[Tone], swings: list[np.ndarray], spectra: list[np.ndarray], rhythm: Rhythm
) -> list[Tone]:
    """Return the tones that are not the codec's, and set by how much it has `lowered` each.

    Parameters
    ----------
    tones : list of Tone
        Strongest first.
    swings : list of ndarray, shape (N,)
        The amplitudes of each, in pixels.
    spectra : two ndarrays of shape (F, N)
        Of the motion and of the control.
    """
    true: list[Tone] = []
    for tone, swing in zip(tones, swings, strict=True):
        motion, control = (power[tone.bin] @ tone.place for power in spectra)
        if not is_artefact(tone, tone.typical(swing), motion / control, true, rhythm):
            everything = tone.typical(np.linalg.norm(swings, axis=0))
            tone.lowered, tone.restorable = smoothing(tone, everything, tones, spectra)
            true.append(tone)
    return true


def is_artefact(
    tone: Tone, pixels: float, purity: float, stronger: list[Tone], rhythm: Rhythm
) -> bool:
    """Tell whether a codec can have made a tone out of its own rhythm and a `stronger` one.

    It renders a motion better in some kinds of frame than in others. That modulates the motion,
    and copies it, in much the same shape, to either side of each frequency in the rhythm.

    Parameters
    ----------
    pixels : float
        The tone's amplitude.
    purity : float
        The power of its motion as a multiple of that of the control.
    """
    if purity < TICK_CONTROL and pixels < LARGEST_ERROR * rhythm.depth(tone.frequency):
        return True
    for parent in stronger:
        # Where frames are interpolated, a fast tone may be weaker than its own slow copy.
        most = 1 if tone.frequency < parent.frequency else 0.1
        if share(tone, parent) > most:
            continue
        alike = tone.likeness(parent) > 0.4
        for order in ORDERS if alike else ORDERS[:1]:
            beats = (tone.frequency + sign * order * parent.frequency for sign in (-1, 1))
            depth = min(max(map(rhythm.depth, beats)), 1)
            if pixels < LARGEST_ERROR * depth / (order**0.5 if alike else 3):
                return True
    return False


def smoothing(
    tone: Tone, pixels: float, tones: list[Tone], spectra: list[np.ndarray]
) -> tuple[float, bool]:
    """Estimate by what factor a codec has lowered a tone.

    To save bits it repeats a block until the picture has changed enough. On average it keeps a
    share ρ of the last frame, which is a low-pass filter. Sensor noise, which was white, passes
    through the same filter: ρ is its correlation from one frame to the next.

    Parameters
    ----------
    pixels : float
        The amplitude of all the motion in the tone's place.
    tones : list of Tone
        All that were found, which are no noise.

    Returns
    -------
    factor : float
    sure : bool
        False if too little is left, or if the scene itself wanders: that looks like smoothing,
        but is stronger in the motion than in the control.
    """
    bins = np.arange(len(spectra[0]))
    angles = np.pi * bins / bins[-1]
    free = np.all([np.abs(bins - np.clip(bins, *t.span)) > LOBE + 0.5 for t in tones], axis=0)
    free[0] = False
    if free.sum() < 8:
        return 1, False
    noises = [np.interp(bins, bins[free], (power @ tone.place)[free]) for power in spectra]
    motion, control = (np.trapezoid(n * np.cos(angles)) / np.trapezoid(n) for n in noises)
    kept = np.clip(min(motion, control), 0, 0.99)
    whole = abs(1 - kept * np.exp(1j * np.pi * tone.frequency / bins[-1])) / (1 - kept)
    factor = float(np.interp(pixels, [SMALL, CARRIED], [whole, 1]))
    slowest = [noise[1:4].mean() / np.median(noise) for noise in noises]
    sure = motion < control + 0.05 and slowest[0] < 1.5 * slowest[1] and factor < MOST_RESTORED
    return factor if factor > LEAST_RESTORED else 1, bool(sure)
