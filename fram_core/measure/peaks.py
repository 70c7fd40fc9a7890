"""Which frequencies stand out from noise and drift, in many spectra at once."""

import numpy as np
import scipy

MIN_CYCLES = 3  # in a segment; anything slower cannot be told from drift
NEIGHBOURS = 101  # bins whose median sets the background
FALSE_ALARMS = 0.01  # the chance, by design, that a clip of noise gets a peak
RISE = 15  # of a peak over the slower frequencies; smooth drift only ever falls
DIP = 2  # times the power at some slower frequency, in the same patches
CONTROL = 4  # times the power of the control that motion must have
MOVING = 8  # times its background that a patch needs to share in a peak found elsewhere


def background(power: np.ndarray) -> np.ndarray:
    """Return what spectra would be without their peaks.

    Noise is flat, and drift rises towards low frequencies. Each spectrum gets the blend of the two
    that fits it best; a running median then follows what the blend misses.

    Parameters
    ----------
    power : ndarray, shape (F, N)
        N positive spectra, from 0 Hz to the Nyquist frequency.

    Returns
    -------
    ndarray, shape (F, N)
    """
    bins = len(power)
    cycles = np.sin(np.linspace(0, np.pi / 2, bins)).clip(1 / bins) * 2 * bins / np.pi
    corners = [0, *np.geomspace(2, 2 * bins, 12)]
    shapes = np.log1p((np.array(corners)[:, None] / cycles) ** 2)
    level = np.log(power)

    def misfit(shape: np.ndarray) -> np.ndarray:
        rest = (level - shape[:, None])[1:]
        return np.abs(rest - np.median(rest, axis=0)).sum(axis=0)

    blend = shapes[np.argmin([misfit(shape) for shape in shapes], axis=0)].T
    half = (min(NEIGHBOURS, bins) - 1) // 2
    medians = [scipy.ndimage.median_filter(rest, 2 * half + 1) for rest in (level - blend).T]
    # Near either end the window stays inside the spectrum, so that it keeps its full length.
    return np.exp(blend + np.transpose(medians)[np.arange(bins).clip(half, bins - 1 - half)])


def alarm_ratio(bins: int, spectra: int) -> float:
    """Return the multiple of the `background` that noise is unlikely to reach anywhere.

    This is the ordered-statistic detector of radar, with the allowed false alarms
    shared among all `bins` of all `spectra`.
    """
    independent = min(NEIGHBOURS, bins) / 1.5  # the Hann window ties neighbouring bins together
    ranks = independent - np.arange(round(independent / 2))
    needed = np.log(bins * spectra / FALSE_ALARMS)
    ratio = 0.0
    for _ in range(30):  # Newton's method, which climbs this concave curve without overshooting
        ratio += (needed - np.log1p(ratio / ranks).sum()) / (1 / (ranks + ratio)).sum()
    return float(ratio)


def find_peaks(motion: np.ndarray, control: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Find the frequencies at which at least one patch oscillates.

    Patches are judged one by one and by power, so a small part is not drowned by the rest, and
    parts that move against each other do not cancel.

    Parameters
    ----------
    motion, control : ndarray, shape (F, N)
        Positive spectra of N patches: of their motion, and of changes that are not motion.

    Returns
    -------
    floor : ndarray, shape (F, N)
        The `background` of `motion`.
    peaks : dict
        For the bin of each peak, which patches share in it, as (N,) booleans.
    """
    floor = background(motion)
    ratio, alarm = motion / floor, alarm_ratio(*motion.shape)
    moving = ratio > MOVING
    # Chosen by either spectrum, or the choice itself would favour motion.
    stirred = moving | (control > MOVING * background(control))
    peaks = {}
    for k in summits((motion * moving).sum(axis=1)):
        if not MIN_CYCLES <= k < len(motion) - 2:
            continue
        slower = np.median(ratio[max(k - NEIGHBOURS // 3, 1) : k - 1], axis=0)
        stands_out = (ratio[k] > np.maximum(alarm, RISE * slower)).any()
        # The background may be too low for a drift, but a spectrum that only falls has no peak.
        rises = motion[k] @ moving[k] > DIP * (motion[1:k] @ moving[k]).min()
        if stands_out and rises and motion[k] @ stirred[k] > CONTROL * (control[k] @ stirred[k]):
            peaks[int(k)] = moving[k]
    return floor, peaks


def slow_swing(motion: np.ndarray, swings: np.ndarray) -> float:
    """Return the typical one of (N,) `swings`, among patches that clearly drift; or 0."""
    slow = motion[:MIN_CYCLES].mean(axis=0)
    weights = slow * (slow > alarm_ratio(*motion.shape) * np.median(motion, axis=0))
    if not weights.any():
        return 0
    return float(np.quantile(swings, 0.5, weights=weights, method="inverted_cdf"))


def summits(values: np.ndarray) -> np.ndarray:
    """Return the local maxima that have no higher one within two bins."""
    # Importing scipy.signal for this would take as long as decoding seconds of full HD.
    before, at, after = values[:-2], values[1:-1], values[2:]
    heights = np.pad(at * (at > before) * (at >= after), 1)
    return np.flatnonzero((heights > 0) & (heights == scipy.ndimage.maximum_filter1d(heights, 5)))
