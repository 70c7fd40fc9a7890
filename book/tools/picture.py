"""The moving picture on the front page and in the README."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import fram_core
from fram_core.frontends.demo import demo_scene

TARGET = Path(__file__).parents[1] / "_static" / "before-after.webp"
GAIN = 14
VIEW = np.s_[:, :236, 70:336]
DECK = np.s_[:, 167:186, 160:240]


def make_picture() -> None:
    """Write one cycle of the generated scene: as filmed, and magnified equally by EVM and FrAM."""
    frames, fps, band = demo_scene(seconds=5)
    cycle = slice(round(2 * fps), round(3 * fps), 2)  # Every other frame halves the file.

    def magnified(method: str, alpha: float) -> np.ndarray:
        return fram_core.magnify(frames, fps, band, method=method, alpha=alpha)[cycle]

    def added_motion(video: np.ndarray) -> float:
        return float((video[DECK].astype(float) - frames[cycle][DECK]).std())

    evm = magnified("evm", GAIN)
    fram = magnified("fram", GAIN * added_motion(evm) / added_motion(magnified("fram", GAIN)))
    panels = {"Input": frames[cycle][VIEW], "EVM": evm[VIEW], "FrAM": fram[VIEW]}

    font = ImageFont.truetype(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans-Bold.ttf"), 15)
    pictures = [Image.fromarray(strip) for strip in np.concatenate(list(panels.values()), axis=2)]
    for picture in pictures:
        pen = ImageDraw.Draw(picture)
        for position, label in enumerate(panels):
            left = position * picture.width // len(panels)
            pen.text((left + 10, 8), label, "white", font)
            if position:
                pen.line([(left, 0), (left, picture.height)], "white", 3)
    options: dict = {"duration": round(2000 / fps), "loop": 0, "quality": 82, "method": 6}
    pictures[0].save(TARGET, save_all=True, append_images=pictures[1:], **options)
    print(f"{TARGET}: {TARGET.stat().st_size // 1000} kB")
