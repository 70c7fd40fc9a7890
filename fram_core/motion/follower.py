"""Follow points from frame to frame. Each is compared with the first frame, so none drifts."""

import numpy as np

from fram_core.motion.templates import STRICT, Fix, Status, Templates

# Beyond either of these, a better match may lie elsewhere: a misfit, and pixels from the guess.
DOUBTFUL, FAR = 0.02, 3


class Tracker:
    """The shifts of points, of any size. The parameters are those of `Templates`.

    Attributes
    ----------
    templates : Templates
    """

    def __init__(
        self, image: np.ndarray, points: np.ndarray, size: int, direction: float | None = None
    ) -> None:
        self.templates = Templates(image, points, size, direction)
        self._shifts, self._speeds = np.zeros((2, len(points), 2))
        self._status = self.templates.status

    def follow(self, image: np.ndarray, carried: np.ndarray | float = 0) -> Fix:
        """Find the points in the next picture. The shifts of those not found are NaN.

        Parameters
        ----------
        image : ndarray, shape (H, W)
            From `grey`.
        carried : ndarray, shape (N, 2), optional
            How far the camera's motion is known to have carried each. It stays in the shifts.
        """
        guesses = self._shifts + self._speeds + carried
        fix = self.templates.align(image, guesses)
        far = np.abs(fix.shifts - guesses).max(axis=1) > FAR
        # A point that was lost may meet its double, so only a search can bring it back.
        held = self._status == Status.FOUND
        suspect = ~held | (far & (fix.misfit > STRICT))
        fix.status[suspect & (fix.status == Status.FOUND)] = Status.LOST
        doubtful = (fix.status >= Status.OUTSIDE) | (fix.misfit > DOUBTFUL) | far
        if (doubtful := doubtful & (self.templates.status == Status.FOUND)).any():
            for index in np.flatnonzero(doubtful):
                guesses[index] = self.templates.search(image, int(index), guesses[index])
            placed = doubtful & ~np.isnan(guesses[:, 0])
            second = self.templates.align(image, np.nan_to_num(guesses), placed)
            rival = np.where(fix.status == Status.FOUND, fix.misfit / 2, np.inf)
            better = (second.status == Status.FOUND) & (second.misfit < np.minimum(rival, STRICT))
            for kept, other in zip(fix, second, strict=True):
                kept[better] = other[better]

        found = fix.status == Status.FOUND
        own = np.where(found[:, None], fix.shifts - carried, self._shifts)
        self._speeds = (own - self._shifts) * held[:, None]
        fix.status[~found & (self._status == Status.OUTSIDE)] = Status.OUTSIDE
        self._shifts, self._status = own, fix.status
        fix.shifts[~found] = np.nan
        return fix


def light_is_steady(nudges: np.ndarray, variance: np.ndarray) -> bool:
    """Say whether one point's (T, 2) `Fix.nudges` are white noise, given (T,) mean variances.

    Allowing for a change of light costs precision, since on a smooth slope it looks like a shift.
    If the clip shows no such change, adding the nudges wins that precision back.
    """
    if len(nudges) < 8:
        return False
    power = np.square(np.abs(np.fft.rfft(nudges, axis=0))).sum(axis=1)[1:] / len(nudges)
    # The first frame's noise is in every reading, and so in their mean.
    centred = np.square(nudges.mean(axis=0)).sum() < 12 * power.mean()
    white = power.max() < (np.log(len(power)) + 5) * np.median(power) / np.log(2)
    return bool(centred and white and power.mean() < 3 * np.median(variance))
