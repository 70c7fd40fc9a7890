"""The settings of a magnification, checked once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fram_core.operators.bandpass import check_band
from fram_core.operators.pyramid import check_levels

BACKENDS = ("numba", "numpy")


@dataclass(frozen=True)
class Parameters:
    """Everything that decides the result, apart from the frames.

    Attributes
    ----------
    fps : float
        Capture rate, in frames per second.
    band : (float, float)
        Low and high edge of the frequencies to magnify, in Hz, below ``fps / 2``.
    alpha : float
        Gain, from 0 to 1e6.
    nu : float or tuple of float
        Fractional order, from 0 to 1. Method "refined" also takes one for each band, finest first.
    levels : int
        Number of pyramid bands, without the residual.
    memory : int
        Past frames in the causal fractional sum, from 0 to 512.
    method : str
        A name in `fram_core.engines.methods.METHODS`.
    adaptive : bool
        Whether reliability weights the gain.
    percentile : float
        The percentile of a band's amplitude at which reliability is one half, from 0 to 100.
    saturation : float
        Factor on the chrominance, from 0 to 10.
    prime : bool
        Whether a stream starts in the steady state of its first frame, and not from rest.
    backend : {"numba", "numpy"}
        The compiled float32 path, or the plain float64 one that it is tested against.
    """

    fps: float
    band: tuple[float, float]
    alpha: float = 20
    nu: float | tuple[float, ...] = 0.3
    levels: int = 4
    memory: int = 8
    method: str = "fram"
    adaptive: bool = True
    percentile: float = 75
    saturation: float = 1
    prime: bool = True
    backend: str = "numba"

    def __post_init__(self) -> None:
        # The methods are built on this class, so their registry can only be imported late.
        from fram_core.engines.methods import METHODS

        checked = {
            "fps": _number("fps", self.fps, 1e-9, 1e9),
            "band": _edges(self.band),
            "alpha": _number("alpha", self.alpha, 0, 1e6),
            "nu": (
                tuple(_number("nu", order, 0, 1) for order in self.nu)  # type: ignore[union-attr]
                if np.ndim(self.nu)
                else _number("nu", self.nu, 0, 1)
            ),
            "levels": _whole("levels", self.levels, 1, 16),
            "memory": _whole("memory", self.memory, 0, 512),
            "method": _choice("method", self.method, tuple(METHODS)),
            "adaptive": _choice("adaptive", self.adaptive, (True, False)),
            "percentile": _number("percentile", self.percentile, 0, 100),
            "saturation": _number("saturation", self.saturation, 0, 10),
            "prime": _choice("prime", self.prime, (True, False)),
            "backend": _choice("backend", self.backend, BACKENDS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_band(self.fps, self.band)
        if isinstance(self.nu, tuple):
            if not METHODS[self.method].takes_order_per_band:
                raise ValueError(
                    f"nu is {self.nu}, but method {self.method!r} takes one order, from 0 to 1"
                )
            if len(self.nu) != self.levels:
                raise ValueError(
                    f"nu holds {len(self.nu)} orders; give 1, or {self.levels}: one for each band"
                )

    @property
    def orders(self) -> tuple[float, ...]:
        """The fractional order of each band, finest first."""
        return self.nu if isinstance(self.nu, tuple) else (self.nu,) * self.levels

    @property
    def has_order(self) -> bool:
        """Whether the method uses `nu`."""
        return self.method in ("fram", "refined")

    def check_size(self, shape: tuple[int, ...]) -> None:
        """Raise ValueError if a frame of `shape` (H, W, ...) is too small for the levels."""
        check_levels(shape, self.levels)


def _as_float(value: Any) -> float:
    """Return `value` as a float, or NaN, which fails every range, if it is no number."""
    try:
        return math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _number(name: str, value: Any, low: float, high: float) -> float:
    if not low <= _as_float(value) <= high:
        raise ValueError(f"{name} is {value!r}; it must be a number from {low:g} to {high:g}")
    return float(value)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if _as_float(value) not in range(low, high + 1):
        raise ValueError(f"{name} is {value!r}; it must be a whole number from {low} to {high}")
    return int(value)


def _choice(name: str, value: Any, allowed: tuple) -> Any:
    if np.ndim(value) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")
    return allowed[allowed.index(value)]


def _edges(band: Any) -> tuple[float, ...]:
    edges = tuple(map(_as_float, band)) if np.iterable(band) else ()
    if len(edges) != 2 or not all(map(math.isfinite, edges)):
        raise ValueError(
            f"band is {band!r}; it must be (low, high) in Hz, with 0 < low < high < fps / 2"
        )
    return edges
