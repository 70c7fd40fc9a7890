"""The parts of a picture that may be skin, and their mean colour in each frame."""

from dataclasses import replace

import cv2
import numpy as np

from fram_core.measure.clip import Clip
from fram_core.operators.luminance import full_scale

SMALLEST = 0.003  # of the picture, for a patch of skin
SCANT = 0.02  # of the picture; where there is less, the light may have hidden the colour of skin
PATCHES = 4  # that are tried by themselves


def skin(frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two (H, W) masks of an (H, W, 3) frame: the skin, and all that is well exposed."""
    frame = frame.astype(np.float32) / full_scale(frame.dtype)
    red, green, blue = smooth = np.moveaxis(cv2.blur(frame, (5, 5)), 2, 0)
    # A channel that clips no longer follows the light, so flicker would change the hue there.
    usable = (cv2.dilate(frame.max(axis=2), np.ones((3, 3))) < 0.94) & (smooth.min(axis=0) > 0.02)
    # Ratios, and not levels, so that dark skin and dim light pass alike.
    return usable & (red > 1.1 * green) & (red < 3 * green) & (blue < 1.15 * green), usable


def regions(frame: np.ndarray) -> list[np.ndarray]:
    """Return the (H, W) masks in which to look for a pulse, the likeliest first.

    All the skin comes first. Its largest patches follow, since wood of the same colour can drown
    a small face.
    """
    reddish, usable = skin(frame)
    _, labels = cv2.connectedComponents(reddish.astype(np.uint8))
    shares = np.bincount(labels[reddish], minlength=1) / labels.size
    patches = [labels == n for n in np.argsort(-shares)[:PATCHES] if shares[n] > SMALLEST]
    masks = [reddish] * (len(patches) > 1) + patches
    if reddish.mean() < SCANT:
        masks.append(usable if usable.mean() > SCANT else np.ones_like(usable))
    return masks or [reddish]


def mean_colours(clip: Clip) -> tuple[np.ndarray, np.ndarray]:
    """Return an opening frame, and the (R, T, 3) mean colours of its `regions`, on 0 to 1."""
    # The brightest of a few, since a recorder may begin with black.
    first = max(replace(clip, length=5).frames("Opening", colour=True), key=np.mean)
    masks, colours = [mask.astype(np.uint8) for mask in regions(first)], []
    for frame in clip.frames("Reading", colour=True):
        values = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32)
        colours.append(np.array([cv2.mean(values, mask)[:3] for mask in masks]))
    return first, np.stack(colours, axis=1) / full_scale(first.dtype)
