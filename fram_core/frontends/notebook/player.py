"""Videos side by side, as one stream so that they stay in step."""

import base64
import html
import io
from collections.abc import Mapping
from fractions import Fraction

import av
import cv2
import numpy as np
from IPython.display import display

from fram_core.frontends.notebook.session import mode
from fram_core.operators.luminance import from_unit, to_unit

MAX_BYTES = 1_200_000
_MAX_WIDTH = 1200
_MIN_WIDTH = 600
_GAP = 4


def to_rgb8(frame: np.ndarray) -> np.ndarray:
    """Convert a grey or colour frame of any supported type to 8-bit RGB, (H, W, 3)."""
    if frame.dtype != np.uint8:
        frame = from_unit(to_unit(frame), np.uint8)
    return cv2.cvtColor(frame, cv2.COLOR_GRAY2RGB) if frame.ndim == 2 else frame


def _strip(panels: list[np.ndarray]) -> np.ndarray:
    """Join one frame of each video, at a size that suits a page and H.264."""
    height, width = panels[0].shape[:2]
    total = width * len(panels)
    zoom = min(_MAX_WIDTH / total, max(1, _MIN_WIDTH // total))
    size = (max(2, round(width * zoom / 2) * 2), max(2, round(height * zoom / 2) * 2))
    interpolation = cv2.INTER_AREA if zoom < 1 else cv2.INTER_NEAREST
    gap = np.full((size[1], _GAP, 3), 255, np.uint8)
    parts = []
    for panel in panels:
        parts += [gap, cv2.resize(to_rgb8(panel), size, interpolation=interpolation)]
    return np.hstack(parts[1:])


def _encode(videos: list[np.ndarray], fps: float) -> bytes:
    """Encode at high quality, so that noise stays visible, but within about `MAX_BYTES`."""
    budget = 8 * MAX_BYTES
    seconds = len(videos[0]) / fps
    buffer = io.BytesIO()
    with av.open(buffer, "w", format="mp4") as container:
        options = {"crf": "17", "preset": "veryfast"}
        options |= {"maxrate": f"{0.8 * budget / seconds:.0f}", "bufsize": f"{0.2 * budget:.0f}"}
        stream = container.add_stream("libx264", Fraction(fps).limit_denominator(1001), options)
        stream.height, stream.width = _strip([video[0] for video in videos]).shape[:2]
        stream.pix_fmt = "yuv420p"
        stream.codec_context.colorspace = 6  # BT.601, the matrix that the conversion uses.
        for panels in zip(*videos, strict=True):
            frame = av.VideoFrame.from_ndarray(_strip(list(panels)), format="rgb24")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return buffer.getvalue()


def play(videos: Mapping[str, np.ndarray], fps: float) -> None:
    """Play videos side by side, in a loop.

    Parameters
    ----------
    videos
        For each label, frames of shape (T, H, W) or (T, H, W, 3), all with the same T, H and W.
        Floats are clipped to the range 0 to 1.
    fps
        The playback rate, in frames per second.
    """
    arrays = [np.asarray(frames) for frames in videos.values()]
    shapes = {frames.shape[:3] for frames in arrays}
    if len(shapes) != 1 or arrays[0].ndim < 3 or not arrays[0].size:
        raise ValueError(f"play needs videos of one shape (T, H, W), not {sorted(shapes)}")

    description = f"Video: {' | '.join(videos)}"
    bundle = {"text/plain": f"{description} (plays when this cell is run)"}
    if mode() != "stored":
        data = base64.b64encode(_encode(arrays, float(fps))).decode()
        labels = "".join(f'<span style="flex:1">{html.escape(label)}</span>' for label in videos)
        height, width = arrays[0].shape[1:3]
        widest = min(760, round(440 * width * len(arrays) / height))
        bundle["text/html"] = (
            f'<div class="fram-play" style="max-width:{widest}px;margin:auto">'
            f'<div style="display:flex;text-align:center">{labels}</div>'
            f'<video style="width:100%" aria-label="{html.escape(description)}" '
            f'autoplay loop muted playsinline controls src="data:video/mp4;base64,{data}">'
            "</video></div>"
        )
    display(bundle, raw=True)
