"""A peak of a report: its row, its loop, its deflection shape, and the points' part in it."""

import numpy as np

from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.frontends.report.markup import Html, badge, embedded, figure, number, table, tag
from fram_core.frontends.report.point_sections import axis_names
from fram_core.measure.fourier import demodulate
from fram_core.measure.gain import bearable_magnification
from fram_core.measure.histories import unbroken
from fram_core.measure.results import Peak, Spectrum, digits

MOMENTS = 12  # of a cycle, between which the browser interpolates
PHASES = {"with": "0°", "ahead": "90°", "against": "180°", "behind": "−90°"}  # by quarter turns
STANDS_OUT = 10  # times the power of the noise nearby, from which a phase is worth giving


def peak_row(report: Report, peak: Peak) -> dict[str, str]:
    """Give the cells of a peak, major or not, in the list of all."""
    index = report.spectrum.peaks.index(peak)
    amplitude, major = report.scale * peak.amplitude, peak in major_peaks(report.spectrum)
    return {
        "Peak": badge("peak", index) if major else tag("span.badge", str(index + 1)),
        "Frequency (Hz)": digits(peak.frequency),
        "Per minute": digits(peak.per_minute),
        f"Amplitude ({report.unit})": number(amplitude, 2),
        f"Velocity ({report.unit}/s rms)": number(amplitude * 2**0.5 * np.pi * peak.frequency, 2),
        "Note": "; ".join(filter(None, [peak.note, "" if major else "too small to show"])),
    }


def peak_section(report: Report, peak: Peak, loop: bytes) -> Html:
    """Show a peak, given the MP4 of its loop."""
    factor = bearable_magnification(peak.amplitude, report.video.framing.region[2:])
    video = tag(
        "video", src=embedded(loop, "video/mp4"), autoplay="", loop="", muted="",
        playsinline="", aria_label=f"the motion at {peak}, magnified",
    )  # fmt: skip
    caption = (
        f"The average cycle, shown once a second and up to {factor} times as large: "
        "less where there is little texture, or where the picture would fold."
    )
    index, followed = report.spectrum.peaks.index(peak), len(report.histories.points)
    tones = tones_at(report, peak) if followed else np.empty((0, len(report.axes)))
    figures = figure("Magnified", video, caption), _shape(report, peak, tones)
    about = ", ".join(filter(None, [f"{digits(peak.per_minute)} per minute", peak.note]))
    title = tag("h2", badge("peak", index), f"{digits(peak.frequency)} Hz ", tag("small", about))
    content = title, tag("div.pair", *figures), _phases(report, peak, tones) if followed else ""
    return tag("section", *content, id=f"peak-{index + 1}")


def tones_at(report: Report, peak: Peak) -> np.ndarray:
    """Give the points' (N, K) complex amplitudes at a peak, in pixels, with the largest at 0°.

    One that drowns in noise is 0, and one with too large a gap NaN. Segments are averaged as in the
    spectrum, so that a slight drift is no loss.
    """
    histories, step = report.histories, report.spectrum.frequencies[1]
    motion = histories.pixels[report.frames_of(peak)] @ report.axes.T
    for history in motion.swapaxes(0, 1):
        run, whole = unbroken(history)
        history[run] = whole
    motion = motion[np.isfinite(motion).any(axis=(1, 2)).argmax() :]  # without a blank opening
    parts = np.array_split(motion, max(round(len(motion) * step / histories.fps), 1))
    # The frequency itself, and then those that tell the noise near it.
    nearby = peak.frequency + histories.fps / len(parts[0]) * np.r_[0, -20:-3, 4:21]
    found = np.array([demodulate(part, nearby, histories.fps) for part in parts])
    power, rows = np.mean(abs(found) ** 2, axis=0), histories.points[:, 1:]
    sizes = np.sqrt(power[0]) * (power[0] > STANDS_OUT * np.median(power[1:], axis=0))
    tones = found[:, 0] * np.exp(-1j * report.shutter_phase(peak, rows, report.readout))
    largest = tones.reshape(len(parts), -1, 1)[:, [np.nan_to_num(sizes).argmax()]]
    return sizes * np.exp(1j * np.angle(np.nansum(tones * largest.conj(), axis=0)))


def _phases(report: Report, peak: Peak, tones: np.ndarray) -> Html:
    def words(tone: complex) -> str:
        if not abs(tone) > 0:
            return "in the noise" if tone == 0 else "not followed throughout"
        degrees = str(round(np.angle(tone, deg=True))).replace("-180", "180").replace("-", "−")
        return f"{number(report.scale * abs(tone), 2)} {report.unit} at {degrees}°"

    names, seen = axis_names(report.direction), np.linalg.norm(np.nan_to_num(tones), axis=1)
    rows = [
        {"Point": badge("point", n)} | dict(zip(names, map(words, tone), strict=True))
        for n, tone in enumerate(tones)
    ]
    note = "Each point at this frequency. Phase is the lead over the largest; 180° is opposite."
    worst = report.shutter_phase(peak, report.histories.points[:, 1], 1 / report.spectrum.fps)
    if report.readout is not None:
        note += f" Corrected for a rolling shutter that takes {1000 * report.readout:g} ms."
    elif seen.any() and (most := np.degrees(np.ptp(worst[seen > 0]))) >= 1:
        note += (
            " Most cameras have a rolling shutter, which reads lower rows later. That is not "
            f"corrected here (--readout), and can put up to {most:.0f}° between these points."
        )
    if seen.max() < peak.amplitude / 2:
        note += (
            " No point moves by half of the peak's amplitude. A part that turns or passes by also "
            "gives a peak, whose amplitude then means little, and no point can follow it."
        )
    return tag("div.phases", table(rows), tag("p.note", note))


def places_to_try(spectrum: Spectrum, peak: Peak) -> np.ndarray:
    """Give nine points in each of the four patches where a peak is largest, as (4, 9, 2)."""
    centres, pitch = _cells(spectrum, peak.where.shape)
    best = np.resize(np.argsort(-peak.where, axis=None), 4)
    return centres.reshape(-1, 1, 2)[best] + pitch * (np.indices((3, 3)).reshape(2, 9).T - 1) / 3


def _shape(report: Report, peak: Peak, tones: np.ndarray) -> Html:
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

    known = np.isfinite(peak.deflection).all(axis=2)
    moving, zoom = known & (peak.where > 0), 1000 / max(region[2:])
    if not moving.any():
        return figure("Deflection shape", tag("div.picture.dim"), "Too faint to be drawn.")
    cell, sizes = min(zoom * pitch[0], 50), np.linalg.norm(shape, axis=2)
    # Faint patches give stray high values, which must neither set the scale nor fly off.
    large = np.quantile(sizes[moving], 0.95) or 1
    shape = shape / np.maximum(large, sizes / 1.3)[..., None]
    turns = np.exp(2j * np.pi * np.arange(MOMENTS + 1) / MOMENTS)
    moments = zoom * places + max(0.8 * cell, 20) * np.multiply.outer(turns, shape).real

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
    box = " ".join(f"{zoom * side:.1f}" for side in region)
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
    values = ";".join(paths)
    motion = tag("animate", attributeName="d", values=values, dur="1s", repeatCount="indefinite")
    return tag(f"path.{name}", motion, d=paths[0], stroke_width=f"{width:.1f}")
