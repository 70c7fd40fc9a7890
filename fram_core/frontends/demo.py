"""A generated scene in which nothing seems to move until it is magnified."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

if TYPE_CHECKING:
    from fram_core.frontends.files import Written

WIDTH, HEIGHT = 480, 270
FPS = 30.0
FREQUENCY = 1.0  # Hz; a whole number of cycles fits each second, so the clip loops
AMPLITUDE = 0.12  # pixels
NOISE = 0.006  # standard deviation, on the scale of 0 to 1
ALPHA = 40
OVERSAMPLING = 4
SOFTNESS = 1.1  # the lens blur, in pixels


class Scene(NamedTuple):
    """Frames, (T, H, W, 3) uint8 RGB; their rate per second; the band that moves, in Hz."""

    frames: np.ndarray
    fps: float
    band: tuple[float, float]


def demo_scene(seconds: float = 4, seed: int = 0) -> Scene:
    """Film a bridge that bounces, a balloon that bobs and a lighthouse that stands still.

    Nothing moves by more than 0.12 pixels. Sky and water are flat, apart from the sensor noise
    that covers everything.

    Parameters
    ----------
    seconds : float
        The length of the clip.
    seed : int
        The seed of the noise.

    Returns
    -------
    Scene
        `frames` of shape (T, 270, 480, 3), `fps` and `band`.
    """
    picture = _paint()
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    span = np.sin(np.pi * np.clip((x - 90) / 220, 0, 1)) * _window(y, 92, 196)
    balloon = _window(x, 166, 234) * _window(y, 8, 88)
    # This far below a pixel, a shift is the gradient times the distance.
    change = AMPLITUDE * (span - balloon)[..., None] * np.gradient(picture, axis=0)
    rng = np.random.default_rng(seed)
    frames = np.empty((round(seconds * FPS), HEIGHT, WIDTH, 3), np.uint8)
    for number, frame in enumerate(frames):
        noise = 255 * NOISE * rng.standard_normal((HEIGHT, WIDTH, 1), np.float32)
        swing = np.float32(np.sin(2 * np.pi * FREQUENCY * number / FPS))
        frame[:] = np.rint(picture - swing * change + noise).clip(0, 255)
    return Scene(frames, FPS, (0.5 * FREQUENCY, 2 * FREQUENCY))


def write_demo(target: str | os.PathLike[str], *, overwrite: bool = False) -> "Written":
    """Write the scene beside its magnified version, with a caption on each."""
    # Imported here, so that the scene alone loads neither PyAV nor Numba.
    from fram_core.engines.offline import magnify
    from fram_core.engines.parameters import Parameters
    from fram_core.frontends.files import Written, clipped_share, describe_settings
    from fram_core.video import write_video

    frames, fps, band = demo_scene(seconds=8)
    # The middle of the clip is clear of the filter's start-up, so it loops without a jump.
    middle = slice(round(2 * fps), round(-2 * fps))
    frames, magnified = frames[middle], magnify(frames, fps, band, alpha=ALPHA)[middle]
    both = np.concatenate([frames, magnified], axis=2)
    font, white = cv2.FONT_HERSHEY_SIMPLEX, (255, 255, 255)
    for frame in both:
        cv2.putText(frame, "Input", (12, 26), font, 0.6, white, 1, cv2.LINE_AA)
        cv2.putText(frame, "Magnified", (WIDTH + 12, 26), font, 0.6, white, 1, cv2.LINE_AA)
    settings = describe_settings(Parameters(fps, band, ALPHA), side_by_side=True)
    write_video(target, both, fps, comment=settings, overwrite=overwrite)
    clipped = float(np.mean(list(map(clipped_share, frames, magnified))))
    return Written(Path(target), len(both), 2 * WIDTH, HEIGHT, fps, settings, clipped)


def _window(position: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip(np.minimum(position - low, high - position) / 4, 0, 1)


def _paint() -> np.ndarray:
    """Draw the scene at rest, as float32 RGB on 0 to 255."""
    rows = np.arange(HEIGHT * OVERSAMPLING) / OVERSAMPLING
    heights = [0, 205, 206, HEIGHT]
    sky_and_sea = [(96, 146, 196), (214, 196, 176), (84, 128, 152), (52, 88, 120)]
    column = np.stack([np.interp(rows, heights, tone) for tone in np.transpose(sky_and_sea)], -1)
    canvas = np.repeat(column[:, None], WIDTH * OVERSAMPLING, 1).astype(np.float32)
    red, cream, slate, moss = (164, 66, 56), (216, 208, 192), (62, 66, 82), (72, 98, 80)

    def fill(colour: tuple[int, ...], *points: tuple[float, float]) -> None:
        cv2.fillPoly(canvas, [np.rint(np.array(points) * OVERSAMPLING).astype(np.int32)], colour)

    def box(colour: tuple[int, ...], left: float, top: float, right: float, bottom: float) -> None:
        fill(colour, (left, top), (right, top), (right, bottom), (left, bottom))

    def cable(x: float) -> float:
        sag = 1 - ((x - 200) / 110) ** 2
        return 100 + 58 * sag if sag >= 0 else 100 + 0.9 * (abs(x - 200) - 110)

    fill(moss, (0, 164), (24, 170), (52, 196), (70, 226), (0, 236))
    fill(moss, (330, 228), (356, 188), (384, 168), (440, 160), (480, 168), (480, 244))
    for x in np.arange(10, 390, 10.0):
        near, far = cable(x), cable(x + 10)
        fill(red, (x, near), (x + 10, far), (x + 10, far + 3), (x, near + 3))
        box(red, x - 0.4, near, x + 0.4, 174)
    box(slate, 0, 172, 392, 180)
    for x in (90, 310):
        box(red, x - 4, 92, x + 4, 216)
        box(slate, x - 9, 212, x + 9, 222)
    for left, colour in ((132, cream), (188, (208, 164, 64)), (252, (64, 112, 164))):
        box(colour, left, 165, left + 20, 171)
    for storey in range(5):
        top, left, right = 92 + 14 * storey, 424 - storey, 440 + storey
        stripe = red if storey % 2 else cream
        fill(stripe, (left, top), (right, top), (right + 1, top + 14), (left - 1, top + 14))
    box((220, 196, 110), 426, 81, 438, 90)
    box(slate, 421, 89, 443, 92)
    fill(slate, (422, 81), (432, 71), (442, 81))
    turn = np.linspace(0, 2 * np.pi, 80)
    taper = 1 - 0.45 * np.clip(np.cos(turn), 0, 1) ** 2
    for half, colour in ((23, red), (16, (216, 184, 96)), (7, slate)):
        fill(colour, *zip(200 + half * np.sin(turn) * taper, 42 + 26 * np.cos(turn), strict=True))
    box(slate, 196, 72, 204, 79)
    small = cv2.resize(canvas, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(small, (0, 0), SOFTNESS)
