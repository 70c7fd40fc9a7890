"""Drawings over the picture: where the points are, and how a peak deflects it."""

import numpy as np

from fram_core.frontends.report.markup import Html, tag
from fram_core.measure.spectrum import Peak, Spectrum
from fram_core.operators.regions import Region

MOMENTS = 12  # of a cycle, between which the browser interpolates
MOST_CELLS = 1500
# By quarter turns of phase from the bulk of the motion.
PHASES = {"with": "in phase", "ahead": "90° ahead", "against": "opposite", "behind": "90° behind"}


def point_map(region: Region, points: np.ndarray, links: list[Html]) -> Html:
    """Mark points, of shape (N, 2), on the picture."""
    shares = 100 * (points + 0.5 - region[:2]) / region[2:]
    pins = (
        tag("span.pin", link, style=f"left:{x:.2f}%;top:{y:.2f}%")
        for (x, y), link in zip(shares, links, strict=True)
    )
    return tag("div.picture", *pins)


def deflection_shape(region: Region, spectrum: Spectrum, peak: Peak) -> Html:
    """Animate a mesh over the picture, with a dot coloured by phase wherever it moves."""
    left, right, bottom, top = spectrum.extent
    rows, columns = peak.deflection.shape[:2]
    pitch = np.array([(right - left) / columns, (bottom - top) / rows])
    places = (left, top) + pitch * (np.indices((columns, rows)).T + 0.5)
    step, longest = int(np.ceil(np.sqrt(rows * columns / MOST_CELLS))), max(region[2:])
    places = (places[::step, ::step] - region[:2]) * 1000 / longest
    shape, where = peak.deflection[::step, ::step], peak.where[::step, ::step]
    known = np.isfinite(shape).all(axis=2)
    moving = known & (where > 0)
    if not moving.any():
        return tag("div.picture.dim")
    cell = min(step * pitch[0] * 1000 / longest, 50)
    shape, sizes = _normalised(np.nan_to_num(shape), moving)
    turns = np.exp(2j * np.pi * np.arange(MOMENTS + 1) / MOMENTS)
    moments = places + max(0.8 * cell, 20) * np.multiply.outer(turns, shape).real

    across_known, down_known = known[:, :-1] & known[:, 1:], known[:-1] & known[1:]
    starts = np.hstack([moments[:, :, :-1][:, across_known], moments[:, :-1][:, down_known]])
    ends = np.hstack([moments[:, :, 1:][:, across_known], moments[:, 1:][:, down_known]])
    paths = [_animated("mesh", starts, ends, 1.2)]
    quarters = _quarter_turns(shape, moving)
    for quarter, name in enumerate(PHASES):
        for large in (False, True):
            dots = moments[:, moving & (quarters == quarter) & ((sizes > 0.4) == large)]
            if dots.size:
                paths.append(_animated(name, dots, dots, cell * (0.3 + 0.25 * large)))
    box = f"0 0 {1000 * region[2] / longest:.1f} {1000 * region[3] / longest:.1f}"
    drawing = tag("svg.shape", *paths, viewBox=box, role="img", aria_label="the deflection shape")
    return tag("div.picture.dim", drawing)


def phase_legend() -> Html:
    """Name the colours of the dots."""
    return tag("span.legend", *(tag(f"span.key.{name}", words) for name, words in PHASES.items()))


def _normalised(shape: np.ndarray, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale a shape to about 1, and turn its phase so that it is at its largest at time 0."""
    shape = shape * np.exp(-0.5j * np.angle(np.sum(shape[moving] ** 2)))
    sizes = np.linalg.norm(shape, axis=2)
    # Faint patches give stray high values, which must neither set the scale nor fly off.
    large = np.quantile(sizes[moving], 0.95) or 1
    return shape / np.maximum(large, sizes / 1.3)[..., None], sizes / large


def _quarter_turns(shape: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """Give each cell's phase, along the main direction of the motion or else across it."""
    axes = np.linalg.eigh((shape[moving].conj().T @ shape[moving]).real)[1]
    parts = shape @ axes
    parts *= np.where(parts[moving].real.sum(axis=0) < 0, -1, 1)
    across, along = np.moveaxis(parts, 2, 0)
    phase = np.angle(np.where(abs(across) > 2 * abs(along), across, along))
    return np.rint(phase / (np.pi / 2)) % 4


def _animated(name: str, starts: np.ndarray, ends: np.ndarray, width: float) -> Html:
    """Draw strokes whose ends, of shape (moments, N, 2), move. Without length, one is a dot."""
    strokes = np.rint(np.concatenate([starts, ends - starts], axis=2)).astype(int).tolist()
    paths = ["".join(f"M{x} {y}l{dx} {dy}" for x, y, dx, dy in moment) for moment in strokes]
    motion = tag(
        "animate", attributeName="d", values=";".join(paths), dur="1s", repeatCount="indefinite"
    )
    return tag(f"path.{name}", motion, d=paths[0], stroke_width=f"{width:.1f}")
