"""The moving picture on the front page and in the README."""

from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fram_core import paper
from fram_core.frontends.demo import demo_scene
from fram_core.operators.luminance import add_luminance, luminance
from fram_core.paper.calibration import exact_alpha

TARGET = Path(__file__).parents[1] / "_static" / "before-after.webp"
GAIN = 12  # of the paper's EVM, as in chapter 1
VIEW = np.s_[:, 6:196, :400]
DECK = np.s_[:, 167:186, 160:240]
SKY = np.s_[:, 10:70, 250:400]
METHODS: dict[str, dict] = {
    "EVM, the paper's baseline": {"alpha": 1, "nu": 0, "adaptive": False},
    "EVM, finest band off": {"alpha": [0, 1, 1, 1], "nu": 0, "adaptive": False},
    "FrAM": {"alpha": 1},
}


def make_picture() -> None:
    """Write one cycle of the generated scene, as filmed and magnified equally in three ways.

    It prints the noise of each sky, for the caption.
    """
    frames, fps, band = demo_scene(seconds=5)
    grey = np.stack([luminance(frame) for frame in frames])
    cycle = slice(round(2 * fps), round(3 * fps))
    changes = {  # at a gain of 1, to which the change is in proportion
        label: (paper.magnify(grey, fps, band, **settings) - grey)[cycle]
        for label, settings in METHODS.items()
    }
    frames, grey = frames[cycle], grey[cycle]

    def amplification(change: np.ndarray, gain: float) -> float:
        return _swing(grey + gain * change) / _swing(grey)

    panels = {"Input": frames[VIEW]}
    wanted = amplification(next(iter(changes.values())), GAIN)
    for label, change in changes.items():
        change *= exact_alpha(partial(amplification, change), wanted, GAIN)
        panels[label] = np.stack([*map(add_luminance, frames, change)])[VIEW]
        noise = (grey + change)[SKY].std(axis=0).mean() / grey[SKY].std(axis=0).mean()
        print(f"{label}: {wanted:.1f} times the motion, {noise:.1f} times the noise in the sky")

    # Every other frame halves the file.
    pictures = [_grid(panels, moment) for moment in range(0, len(frames), 2)]
    options: dict = {"duration": round(2000 / fps), "loop": 0, "quality": 82, "method": 6}
    pictures[0].save(TARGET, save_all=True, append_images=pictures[1:], **options)
    print(f"{TARGET}: {TARGET.stat().st_size // 1000} kB")


def _swing(cycle: np.ndarray) -> float:
    """Measure how far the deck moves in one cycle of grey frames, whatever its phase."""
    slope = np.gradient(cycle[DECK].mean(axis=0), axis=0)
    shift = (cycle[DECK] * slope).sum(axis=(1, 2)) / (slope**2).sum()
    return float(2 * abs(np.fft.rfft(shift)[1]) / len(shift))


def _grid(panels: dict[str, np.ndarray], moment: int, gap: int = 4) -> Image.Image:
    """Set one frame of each of four videos in a square, under its label."""
    font = ImageFont.truetype(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans-Bold.ttf"), 19)
    height, width = panels["Input"].shape[1:3]
    heading = 28
    picture = Image.new("RGB", (2 * width + gap, 2 * (heading + height)), "#222832")
    for position, (label, video) in enumerate(panels.items()):
        left, top = position % 2 * (width + gap), position // 2 * (heading + height)
        ImageDraw.Draw(picture).text((left + 8, top + 3), label, "white", font)
        picture.paste(Image.fromarray(video[moment]), (left, top + heading))
    return picture
