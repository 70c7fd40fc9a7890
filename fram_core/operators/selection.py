"""An exact percentile without sorting, after Floyd and Rivest.

A sample brackets the answer, the few values inside the bracket are gathered, and only those are
searched. NumPy's own selection is as quick on some processors, but takes sixty times as long
when much of the picture is blank.
"""

import numpy as np

from fram_core.paper.gain import EPSILON

# A prime, so that the sample does not fall on a few columns of the image.
STRIDE = 127


def threshold(amplitude: np.ndarray, percentile: float) -> float:
    """Quicker twin of `fram_core.paper.gain.threshold`."""
    values = amplitude.ravel()
    whole, fraction = divmod(percentile / 100 * (len(values) - 1), 1)
    ranks = np.array([whole, whole + (fraction > 0)], int)

    sample = np.sort(values[::STRIDE])
    centre, margin = ranks[0] // STRIDE, int(1.5 * len(sample) ** 0.5) + 1
    low, high = sample[max(centre - margin, 0)], sample[min(centre + margin, len(sample) - 1)]
    reaching = values >= low
    below, inside = len(values) - np.count_nonzero(reaching), values[reaching & (values <= high)]
    # If the sample misled, search them all.
    if below <= ranks[0] and ranks[1] < below + len(inside):
        if low == high:
            return float(low) + EPSILON
        values, ranks = inside, ranks - below
    rest = np.partition(values, ranks[0])[ranks[0] :]
    lower, upper = float(rest[0]), float(rest[ranks[1] - ranks[0] :].min())
    return lower + fraction * (upper - lower) + EPSILON
