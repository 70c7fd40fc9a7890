"""A heartbeat in the spectra of skin's colour: above the noise, no lamp's and no harmonic."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from fram_core.measure.fourier import LOBE, periodogram

SLOWEST, FASTEST = 40, 200  # per minute
SLACK = 2  # per minute, by which a peak may miss where it is expected
WINDOW = 10  # seconds
POOLED = 21  # windows, a second apart, whose evidence counts together
# Green less blue, and green and blue less red: both are blind to a change of brightness.
PLANE = np.array([[0, 1, -1], [-2, 1, 1]])
PROMINENCE = 25  # times the background, which noise reaches in a few windows of a thousand
LEAST_TINT = 0.1  # a pulse changes the hue by at least this share of its change in brightness
# Blood's change of hue has about three times the power of its change of brightness.
FLUSH = 0.5, 8
LEAST_FUNDAMENTAL = 0.2  # of the power of its harmonic
DOUBT = 2.5  # times the background, from which so strong a fundamental cannot be ruled out

# Blood moves the two axes of the plane together, and a tinted lamp moves them apart.
_MIXES = np.array([PLANE[0] + PLANE[1], PLANE[0] - PLANE[1], np.full(3, 1 / 3)])


@dataclass(frozen=True)
class Spectra:
    """The power at each rate in one window, or pooled over several.

    Attributes
    ----------
    rates : ndarray, shape (F,)
        Per minute.
    power : ndarray, shape (4, F)
        Of the pulse wave, of the changes of hue that blood and that a lamp make, and of brightness.
    fps : float
    window : float
        The length of one window, in seconds.
    tick : float
        The codec's key frames a minute, or 0.
    pooled : float
        How many times as long a stretch all the windows cover.
    """

    rates: np.ndarray
    power: np.ndarray
    fps: float
    window: float
    tick: float
    pooled: float = 1

    @classmethod
    def of(cls, wave: np.ndarray, colours: np.ndarray, fps: float, tick: float) -> "Spectra":
        """Take one window of the (T,) pulse wave and the (T, 3) colours."""
        series = np.column_stack([wave, (colours / colours.mean(axis=0)) @ _MIXES.T])
        hertz, power = periodogram(series, fps, fine=24)
        kept = 60 * hertz < 2 * FASTEST
        return cls(60 * hertz[kept], power[kept].T, fps, len(wave) / fps, tick)

    @property
    def lobe(self) -> float:
        """How far a steady rate spreads to either side, per minute."""
        return 60 * LOBE / self.window

    def peak(self) -> int:
        """Return the index of the strongest peak that blood may have made, or 0."""
        rates, wave = self.rates, self.power[0]
        highest_near = scipy.ndimage.maximum_filter1d(wave, round(3 * self.lobe / rates[1]))
        # The floor of rounding errors keeps a video without noise from being all peaks.
        summits = np.flatnonzero(self._in_range() & (wave == highest_near) & (wave > 1e-13))
        for index in sorted(summits.tolist(), key=lambda index: -wave[index]):
            if self._prominence(index) < self._needed(index):
                break
            if self._is_blood(index) and not self._is_flicker(index):
                return index
        return 0

    def fundamental(self, index: int) -> float:
        """Return a peak's rate; half of it, if the colour beats there too; or NaN, if it may."""
        rate, wave, half = self.rates[index], self.power[0], index // 2
        least = max(LEAST_FUNDAMENTAL * wave[index], wave[self.summit(half)] / 2)
        if wave[half] < least or (prominence := self._prominence(half)) < DOUBT:
            return rate
        # Its place is known, so less prominence will do than in a search.
        return rate / 2 if prominence > max(self._needed(index) / 2, 2 * DOUBT) else np.nan

    def summit(self, index: int) -> int:
        """Return the index of the wave's highest power within half a lobe of another index."""
        near = np.abs(self.rates - self.rates[index]) <= self.lobe / 2
        return int(np.argmax(self.power[0] * near))

    def share(self, rate: float) -> float:
        """Return the share of the wave's power in the range that is at `rate` and twice that."""
        wave = self.power[0] * self._in_range()
        return float(wave @ self._near(rate) / (wave.sum() or 1))

    def _in_range(self) -> np.ndarray:
        return (self.rates >= SLOWEST - SLACK) & (self.rates <= FASTEST + SLACK)

    def _near(self, rate: float) -> np.ndarray:
        return np.abs(self.rates - [[rate], [2 * rate]]).min(axis=0) < self.lobe

    def _needed(self, index: int) -> float:
        """Give the prominence that a peak must have. A short window knows its noise less well."""
        _, together, _, brightness = self.power[:, index]
        needed = PROMINENCE * (WINDOW / self.window) ** 1.5
        # Pooling evens out noise, but not a codec's errors: in hue alone, or at its key frames.
        ticks = self.tick > SLOWEST / 2 and (self.rates[index] + SLACK) % self.tick < 2 * SLACK
        if ticks or together > FLUSH[1] * brightness:
            return needed
        # A codec spares brightness more than hue, so a flush that shows there is a second witness.
        witnessed = together > FLUSH[0] * brightness and self._prominence(index, 3) > needed
        return needed / self.pooled * (0.7 if witnessed else 1)

    def _prominence(self, index: int, row: int = 0) -> float:
        """Compare a peak with its noise, a power law, since drift favours the slow rates."""
        used = (self.rates >= 25) & (self.rates <= 300) & ~self._near(self.rates[index])
        rates = np.log(self.rates[used] / self.rates[index])
        power = np.log(self.power[row, used] + 1e-30)
        slope = np.clip(np.polyfit(rates, power, 1)[0], -3, 0)
        return float(self.power[row, index] / np.exp(np.median(power - slope * rates)))

    def _is_blood(self, index: int) -> bool:
        _, together, apart, brightness = self.power[:, index]
        return bool(together + apart > 2 * LEAST_TINT**2 * brightness and apart < 1.85 * together)

    def _is_flicker(self, index: int) -> bool:
        """Tell whether a change of hue is only what clipping and rounding make of a lamp's."""
        brightness, nyquist = self.power[3], 30 * self.fps
        lamp = int(np.argmax(brightness * (self.rates > SLOWEST / 2)))
        if brightness[lamp] < 100 * np.median(brightness) or self._is_blood(lamp):
            return False
        aliased = np.abs((self.rates[lamp] * np.arange(2, 9) + nyquist) % (2 * nyquist) - nyquist)
        faint = self.power[1:, index].max() < 1e-4 * brightness[lamp]
        return bool(faint or np.abs(aliased - self.rates[index]).min() < SLACK)


def rate_among(windows: list[Spectra], number: int) -> float:
    """Return the rate in one window, or NaN, by its own evidence and that of its neighbours.

    It is below `SLOWEST` if a harmonic led there.
    """
    own, first = windows[number], max(min(number - POOLED // 2, len(windows) - POOLED), 0)
    near = windows[first : first + POOLED]
    # The median asks for a peak in most windows, which a fidget in a few cannot give.
    power = np.median([window.power for window in near], axis=0)
    pooled = replace(own, power=power, pooled=1 + (len(near) - 1) / WINDOW)
    if not (index := (alone := own.peak()) or pooled.peak()):
        return np.nan
    mine, common = own.summit(index), pooled.summit(index)
    if alone and power[0, common] < own.power[0, mine] / 4:  # as when the rate changes fast
        return own.fundamental(mine)
    shared = alone or own.power[0, mine] > power[0, common] / 4
    return pooled.fundamental(common) * mine / common if shared else np.nan
