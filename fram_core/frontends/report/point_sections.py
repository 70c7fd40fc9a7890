"""The points of a report: where they are, and the figures and charts of each."""

from typing import Any

import numpy as np
import scipy

from fram_core.frontends.report.charts import Axis, Line, chart
from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.markup import Html, badge, figure, listed, number, tag
from fram_core.measure.fourier import periodogram
from fram_core.measure.histories import unbroken

CYCLES = 8  # in the close-up and the orbit


def point_map(report: Report) -> Html:
    """Mark the points on the picture."""
    region = report.video.framing.region
    shares = 100 * (report.histories.points + 0.5 - region[:2]) / region[2:]
    styles = enumerate(f"left:{x:.2f}%;top:{y:.2f}%" for x, y in shares)
    return tag("div.picture", *(tag("span.pin", badge("point", n), style=s) for n, s in styles))


def point_section(report: Report, index: int, row: dict[str, Any]) -> Html:
    """Show a point, given its row of `Histories.table`."""
    place = tag("small", f"at x {row.pop('x'):.6g}, y {row.pop('y'):.6g}")
    content = [tag("h2", badge("point", index), "Point ", place)]
    if problem := report.histories.problems[index]:
        content.append(tag("p.problem", f"This point {problem}."))
    if figures := _figures(report, index, row["frequency (Hz)"]):
        facts = {name[0].upper() + name[1:]: number(value) for name, value in row.items()}
        content += listed(facts), tag("div.pair", *figures)
    return tag("section", *content, id=f"point-{index + 1}")


def axis_names(direction: float | None) -> list[str]:
    """Name the axes along which points are measured."""
    return ["x, to the right", "y, down"] if direction is None else [f"along {direction:g}°"]


def _figures(report: Report, index: int, frequency: float) -> list[Html]:
    """Draw the history of a point, whose strongest tone is at `frequency`, or NaN if none."""
    fps, unit, names = report.histories.fps, report.unit, axis_names(report.direction)
    motion = report.scale * report.histories.pixels[:, index] @ report.axes.T
    run, whole = unbroken(motion)
    if not len(whole):
        return []
    keys = (tag(f"span.key.{kind}", name) for kind, name in zip("xy", names, strict=False))
    waveform = _waveform(np.arange(len(motion)) / fps, motion, unit)
    hertz, power = periodogram(whole, fps, 4)
    top = Axis(f"amplitude ({unit})", 0, max(1.1 * np.sqrt(power.max()), 1e-6))
    spectrum = chart(Axis("frequency (Hz)", 0, fps / 2), top, _lines(hertz, np.sqrt(power)))
    frames = min(CYCLES * fps / frequency if frequency > 0 else 100, len(whole) - 1)
    middle = (len(whole) - 1 + np.linspace(-frames, frames, 400)) / 2
    close = scipy.interpolate.make_interp_spline(range(len(whole)), whole, k=7)(middle)
    detail = _waveform((run.start + middle) / fps, close := close - close.mean(axis=0), unit)
    reach = max(1.15 * np.abs(close).max(), 1e-6)
    sideways, upwards = (Axis(f"{way} ({unit})", -reach, reach) for way in ("to the right", "up"))
    orbit = tag("div.square", chart(sideways, upwards, [("orbit", close[:, 0], -close[:, -1])]))
    return [
        figure("Waveform", waveform, tag("span.legend", *keys)),
        figure("Spectrum", spectrum),
        figure("Close-up", detail, "About its mean, and smooth between frames."),
        figure("Orbit", orbit, "The path during the close-up, as the camera sees it."),
    ][: 2 + len(names)]  # one axis makes no orbit


def _lines(x: np.ndarray, columns: np.ndarray) -> list[Line]:
    """Give the line of each axis, the smaller in front."""
    lines = [(kind, x, column) for kind, column in zip("xy", columns.T, strict=False)]
    return sorted(lines, key=lambda line: -np.nanstd(line[2]))


def _waveform(time: np.ndarray, motion: np.ndarray, unit: str) -> Html:
    low, high = np.nanmin(motion), np.nanmax(motion)
    margin = max(0.08 * (high - low), 1e-6)
    height = Axis(f"displacement ({unit})", low - margin, high + margin)
    return chart(Axis("time (s)", time[0], time[-1]), height, _lines(time, motion))
