"""An exact percentile without sorting, after Floyd and Rivest.

A sample brackets the answer, one pass gathers the few values inside the bracket, and only those
are searched. NumPy's own selection is as quick on some processors, but takes sixty times as long
when much of the picture is blank.
"""

import numpy as np

from fram_core.paper.gain import EPSILON
from fram_core.plumbing.compiling import jit

# A prime, so that the sample does not fall on a few columns of the image.
STRIDE = 127
# Values counted at once; in a flat region or on an edge, a whole run misses the bracket.
RUN = 64


def threshold(amplitude: np.ndarray, percentile: float) -> float:
    """Compiled twin of `fram_core.paper.gain.threshold`."""
    values = np.ascontiguousarray(amplitude, np.float32).ravel()
    whole, fraction = divmod(percentile / 100 * (len(values) - 1), 1)
    ranks = np.array([whole, whole + (fraction > 0)], int)

    sample = np.sort(values[::STRIDE])
    centre, margin = ranks[0] // STRIDE, int(1.5 * len(sample) ** 0.5) + 1
    low, high = sample[max(centre - margin, 0)], sample[min(centre + margin, len(sample) - 1)]
    below, inside = _between(values, low, high)
    # If the sample misled, search them all.
    if below <= ranks[0] and ranks[1] < below + len(inside):
        if low == high:
            return float(low) + EPSILON
        values, ranks = inside, ranks - below
    rest = np.partition(values, ranks[0])[ranks[0] :]
    lower, upper = float(rest[0]), float(rest[ranks[1] - ranks[0] :].min())
    return lower + fraction * (upper - lower) + EPSILON


@jit
def _between(values: np.ndarray, low: np.float32, high: np.float32) -> tuple[int, np.ndarray]:
    """Return how many values lie below `low`, and those from `low` to `high`."""
    inside = np.empty(len(values) + 1, np.float32)
    below, count = 0, np.uint64(0)
    for start in range(0, len(values), RUN):
        run, under, over = values[start : start + RUN], np.int32(0), np.int32(0)
        for x in range(len(run)):
            under, over = np.int32(under + (run[x] < low)), np.int32(over + (run[x] > high))
        below += int(under)
        if under + over < len(run):
            for value in run:
                # Always write, and move on only after a hit: there is no branch to mispredict.
                inside[count] = value
                count += np.uint64((value >= low) & (value <= high))
    return below, inside[:count]
