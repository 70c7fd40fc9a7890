"""Drawings over the picture: where the points are, and how a peak deflects it."""

import numpy as np

from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.markup import Html, badge, figure, tag
from fram_core.measure.spectrum import Peak, Spectrum

MOMENTS = 12  # of a cycle, between which the browser interpolates
MOST_CELLS = 1500
PHASES = {"with": "0°", "ahead": "90°", "against": "180°", "behind": "−90°"}  # by quarter turns


def point_map(report: Report) -> Html:
    """Mark the points on the picture."""
    region = report.video.framing.region
    shares = 100 * (report.histories.points + 0.5 - region[:2]) / region[2:]
    styles = enumerate(f"left:{x:.2f}%;top:{y:.2f}%" for x, y in shares)
    return tag("div.picture", *(tag("span.pin", badge("point", n), style=s) for n, s in styles))


def places_to_try(spectrum: Spectrum, peak: Peak) -> np.ndarray:
    """Give nine points in each of the four patches where a peak is largest, as (4, 9, 2)."""
    centres, pitch = _cells(spectrum, peak.where.shape)
    best = np.resize(np.argsort(-peak.where, axis=None), 4)
    return centres.reshape(-1, 1, 2)[best] + pitch * (np.indices((3, 3)).reshape(2, 9).T - 1) / 3


def deflection_shape(report: Report, peak: Peak, tones: np.ndarray) -> Html:
    """Animate a mesh over the picture, with a dot coloured by phase wherever it moves.

    Its phases count from the same moment as the points' (N, K) complex `tones`.
    """
    region, axes = report.video.framing.region, report.axes
    places, pitch = _cells(report.spectrum, peak.where.shape)
    late = np.exp(1j * report.shutter_phase(peak, places[..., 1:], report.readout))
    shape = np.nan_to_num(peak.deflection) / late
    shape *= np.exp(-0.5j * np.angle(np.sum(shape**2)))  # without points: 0° at its largest
    cells = np.rint((report.histories.points - places[0, 0]) / pitch).astype(int)
    columns, rows = cells.clip(0, np.subtract(peak.where.shape[::-1], 1)).T
    shape *= np.exp(1j * np.angle(np.vdot(shape[rows, columns] @ axes.T, np.nan_to_num(tones))))

    step, longest = int(np.ceil(np.sqrt(peak.where.size / MOST_CELLS))), max(region[2:])
    kept = np.s_[::step, ::step]
    places = (places[kept] - region[:2]) * 1000 / longest
    known = np.isfinite(peak.deflection[kept]).all(axis=2)
    moving = known & (peak.where[kept] > 0)
    if not moving.any():
        return figure("Deflection shape", tag("div.picture.dim"), "Too faint to be drawn.")
    cell = min(step * pitch[0] * 1000 / longest, 50)
    sizes = np.linalg.norm(shape := shape[kept], axis=2)
    # Faint patches give stray high values, which must neither set the scale nor fly off.
    large = np.quantile(sizes[moving], 0.95) or 1
    shape = shape / np.maximum(large, sizes / 1.3)[..., None]
    turns = np.exp(2j * np.pi * np.arange(MOMENTS + 1) / MOMENTS)
    moments = places + max(0.8 * cell, 20) * np.multiply.outer(turns, shape).real

    across_known, down_known = known[:, :-1] & known[:, 1:], known[:-1] & known[1:]
    starts = np.hstack([moments[:, :, :-1][:, across_known], moments[:, :-1][:, down_known]])
    ends = np.hstack([moments[:, :, 1:][:, across_known], moments[:, 1:][:, down_known]])
    paths = [_animated("mesh", starts, ends, 1.2)]
    parts = np.moveaxis(shape @ axes.T, 2, 0)
    main = int(np.linalg.norm(parts[:, moving], axis=1).argmax())
    along, across = parts[main], parts[main - 1]
    phases = np.angle(np.where(abs(across) > 2 * abs(along), across, along), deg=True)
    for quarter, name in enumerate(PHASES):
        chosen = moving & (np.rint(phases / 90) % 4 == quarter)
        for strong in (False, True):
            dots = moments[:, chosen & ((sizes > 0.4 * large) == strong)]
            if dots.size:
                paths.append(_animated(name, dots, dots, cell * (0.3 + 0.25 * strong)))
    box = f"0 0 {1000 * region[2] / longest:.1f} {1000 * region[3] / longest:.1f}"
    drawing = tag("svg.shape", *paths, viewBox=box, role="img", aria_label="the deflection shape")
    legend = tag("span.legend", *(tag(f"span.key.{name}", words) for name, words in PHASES.items()))
    of = f" of {'xy'[main]}, or of {'yx'[main]} where that is far larger" * (len(axes) > 1)
    words = f"The phase{of}, as in the table. Not to scale; the mesh covers what can be measured."
    return figure("Deflection shape", tag("div.picture.dim", drawing), tag("span", legend, words))


def _cells(spectrum: Spectrum, grid: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Give the (rows, columns, 2) centres of the patches in the source, and their spacing."""
    left, right, bottom, top = spectrum.extent
    pitch = np.divide((right - left, bottom - top), grid[::-1])
    return (left, top) + pitch * (np.indices(grid[::-1]).T + 0.5), pitch


def _animated(name: str, starts: np.ndarray, ends: np.ndarray, width: float) -> Html:
    """Draw strokes whose ends, of shape (moments, N, 2), move. Without length, one is a dot."""
    strokes = np.rint(np.concatenate([starts, ends - starts], axis=2)).astype(int).tolist()
    paths = ["".join(f"M{x} {y}l{dx} {dy}" for x, y, dx, dy in moment) for moment in strokes]
    motion = tag(
        "animate", attributeName="d", values=";".join(paths), dur="1s", repeatCount="indefinite"
    )
    return tag(f"path.{name}", motion, d=paths[0], stroke_width=f"{width:.1f}")
