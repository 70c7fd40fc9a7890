"""The layout and the words of a report."""

import math
from importlib.metadata import version
from importlib.resources import files
from itertools import product

import cv2
import numpy as np
import scipy

from fram_core.frontends.report.charts import Axis, chart
from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.frontends.report.loops import Loop
from fram_core.frontends.report.markup import Html, badge, embedded, figure, number, table, tag
from fram_core.frontends.report.point_sections import axis_names, point_figures, tone_at
from fram_core.frontends.report.shapes import deflection_shape, point_map
from fram_core.measure.results import Peak, Spectrum, digits

# The page may load nothing but what it holds.
POLICY = (
    "default-src 'none'; img-src data:; media-src data:; script-src data:; "
    "style-src 'unsafe-inline'"
)
LIMITS = (
    "Amplitudes are zero to peak, and in the plane of the picture: motion towards the camera is "
    "not seen. A scale holds only at the distance at which it was taken.",
    "A peak's amplitude is the typical one of all that moves with it. A point's is its own, as the "
    "decoded frames show it, and compression can make that too low.",
    "A point's displacement, velocity and acceleration are of x and y together. The last two count "
    "only the frequencies that stand out from noise. If it is often lost for a moment, its "
    "strongest tone bridges the gaps.",
    "Motion above half the capture rate appears at a false, lower frequency.",
)


def render(report: Report, picture: np.ndarray, loops: list[Loop]) -> str:
    """Give the page, from the (h, w, 3) mean frame on 0 to 1 and a loop for each major peak."""
    name, here = report.video.reader.path.absolute().name, files(__package__)
    jpeg = cv2.imencode(".jpg", np.rint(255 * picture[..., ::-1].clip(0, 1)).astype(np.uint8))[1]
    style = (here / "report.css").read_text("utf-8")
    style += f".picture, video {{ background-image: url({embedded(jpeg.tobytes(), 'image/jpeg')});"
    style += f" --aspect: {np.divide(*report.video.framing.region[2:]):.4f} }}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Vibration report: {name}"),
        tag("style", Html(style)),
    )
    body = tag(
        "body",
        _header(report, name),
        _warnings(report, name) if report.warnings else "",
        _overview(report),
        *(_peak(report, *pair) for pair in zip(major_peaks(report.spectrum), loops, strict=True)),
        *_points(report),
        _method(report),
        tag("script", src=embedded((here / "report.js").read_bytes(), "text/javascript")),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _facts(facts: dict[str, str]) -> Html:
    return tag("dl", *(tag("div", tag("dt", n), tag("dd", fact)) for n, fact in facts.items()))


def _header(report: Report, name: str) -> Html:
    video, peaks = report.video, report.spectrum.peaks
    verdict = f"{report.spectrum}."
    if peaks:
        size = f"{number(peaks[0].amplitude * report.scale, 2)} {report.unit}"
        note = f" Note: {peaks[0].note}." * bool(peaks[0].note)
        verdict = f"The main motion is at {peaks[0]}, with a typical amplitude of {size}.{note}"
    facts = {
        "Capture rate": f"{float(video.fps):.5g} fps, from {video.rate_origin}",
        "Length": f"{number(video.length / float(video.fps))} s, {video.length} frames",
        "Picture": "{} × {} pixels".format(*video.framing.region[2:]),
        "Scale": f"{report.scale:g} mm per pixel" if report.mm_per_pixel else "none, so pixels",
    }
    title = tag("p.kind", "Vibration report"), tag("h1", name)
    return tag("header", *title, tag("p.verdict", verdict), _facts(facts))


def _warnings(report: Report, name: str) -> Html:
    path = report.video.reader.path
    # Whoever gets the page has no use for the folders of the computer that made it.
    texts = (w.replace(str(path), name) if len(path.parts) > 1 else w for w in report.warnings)
    items = (tag("li", text) for text in texts)
    return tag("section.warnings", tag("h2", "Warnings"), tag("ul", *items), id="warnings")


def _overview(report: Report) -> Html:
    spectrum, unit = report.spectrum, report.unit
    hertz, amplitude = spectrum.frequencies[1:], report.scale * spectrum.amplitude[1:]
    top = max(amplitude.max(), 1e-9)
    low = np.clip(np.quantile(amplitude, 0.02) / 1.5, top / 1e4, top / 10)
    rows = {peak.frequency: _row(report, n, peak) for n, peak in enumerate(spectrum.peaks)}
    for letter, line in zip("ab", _other_lines(spectrum), strict=False):
        name, note = tag("span.badge.other", letter), f"not counted: {_origin(spectrum, line)}"
        rows[line] = {"Peak": name, "Frequency (Hz)": digits(line), "Note": note}
    marks = [(f, amplitude[np.abs(hertz - f).argmin()], Html(r["Peak"])) for f, r in rows.items()]
    height = Axis(f"amplitude, whole picture ({unit})", low, top * (top / low) ** 0.18, True)
    plot = chart(Axis("frequency (Hz)", 0, hertz[-1]), height, [("x", hertz, amplitude)], marks)
    caption = (
        f"In steps of {digits(hertz[0])} Hz. Still parts count too, so a peak is lower here than "
        "where it moves. A line with a letter is not clearly a motion: a large one makes false "
        "multiples of its frequency."
    )
    figures = figure("Spectrum", plot, caption), figure("Points", point_map(report))
    content = tag("h2", "What moves"), tag("div.pair", *figures), table(list(rows.values()))
    return tag("section", *content, id="spectrum")


def _row(report: Report, index: int, peak: Peak) -> dict[str, str]:
    amplitude, major = report.scale * peak.amplitude, peak in major_peaks(report.spectrum)
    return {
        "Peak": badge("peak", index) if major else tag("span.badge", str(index + 1)),
        "Frequency (Hz)": digits(peak.frequency),
        "Per minute": digits(peak.per_minute),
        f"Amplitude ({report.unit})": number(amplitude, 2),
        f"Velocity ({report.unit}/s rms)": number(amplitude * 2**0.5 * np.pi * peak.frequency, 2),
        "Note": "; ".join(filter(None, [peak.note, "" if major else "too small to show"])),
    }


def _other_lines(spectrum: Spectrum) -> list[float]:
    """Give the frequencies, tallest first, that catch the eye in the chart but are no peaks."""
    level, hertz = np.log(spectrum.amplitude + 1e-9), spectrum.frequencies
    summits = scipy.signal.find_peaks(level, distance=3, prominence=np.log(3), wlen=15)[0]
    summits = summits[spectrum.prominence[summits] > spectrum.threshold]
    lines = hertz[summits[np.argsort(-level[summits])]]
    for low, high in (peak.drift or [peak.frequency] * 2 for peak in spectrum.peaks):
        lines = lines[(lines < low - 2 * hertz[1]) | (lines > high + 2 * hertz[1])]
    return lines.tolist()


def _origin(spectrum: Spectrum, line: float) -> str:
    step, fps = spectrum.frequencies[1], spectrum.fps
    if any(abs(artefact - line) < step for artefact in spectrum.artefacts):
        return "fits the rhythm of the compression"
    for order, peak in product(range(2, 6), major_peaks(spectrum)):
        if abs(abs(math.remainder(multiple := order * peak.frequency, fps)) - line) < step:
            return f"{order} × {digits(peak.frequency)} Hz{', aliased' * (multiple > fps / 2)}"
    return "may be a change of light or of shape"


def _peak(report: Report, peak: Peak, loop: Loop) -> Html:
    video = tag(
        "video", src=embedded(loop.mp4, "video/mp4"), autoplay="", loop="", muted="",
        playsinline="", aria_label=f"the motion at {peak}, magnified",
    )  # fmt: skip
    caption = (
        f"The average cycle, shown once a second and up to {loop.magnification} times as large: "
        "less where there is little texture, or where the picture would fold."
    )
    index, followed = report.spectrum.peaks.index(peak), len(report.histories.points)
    tones = _tones(report, peak) if followed else np.empty((0, len(report.axes)))
    figures = figure("Magnified", video, caption), deflection_shape(report, peak, tones)
    about = ", ".join(filter(None, [f"{digits(peak.per_minute)} per minute", peak.note]))
    title = tag("h2", badge("peak", index), f"{digits(peak.frequency)} Hz ", tag("small", about))
    content = title, tag("div.pair", *figures), _phases(report, peak, tones) if followed else ""
    return tag("section", *content, id=f"peak-{index + 1}")


def _tones(report: Report, peak: Peak) -> np.ndarray:
    """Give the points' (N, K) complex amplitudes in pixels, with the largest at 0°."""
    spectrum, motion = report.spectrum, report.histories.pixels[report.frames_of(peak)]
    segment = round(spectrum.fps / spectrum.frequencies[1])
    tones = tone_at(motion @ report.axes.T, spectrum.fps, peak.frequency, segment)
    tones /= np.exp(1j * report.shutter_phase(peak, report.histories.points[:, 1:], report.readout))
    return tones * np.exp(-1j * np.angle(max(np.nan_to_num(tones).flat, key=abs)))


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


def _points(report: Report) -> list[Html]:
    histories, sections = report.histories, []
    for index, row in enumerate(histories.table(report.mm_per_pixel)):
        place = f"at x {row.pop('x'):.6g}, y {row.pop('y'):.6g}"
        figures = point_figures(report, index, row["frequency (Hz)"])
        problem = histories.problems[index]
        facts = {name[0].upper() + name[1:]: number(value) for name, value in row.items()}
        content = (
            tag("h2", badge("point", index), "Point ", tag("small", place)),
            tag("p.problem", f"This point {problem}.") if problem else "",
            *((_facts(facts), tag("div.pair", *figures)) if figures else ()),
        )
        sections.append(tag("section", *content, id=f"point-{index + 1}"))
    return sections


def _method(report: Report) -> Html:
    made = f"Made by FrAM {version('fram-core')}, with these options of fram report:"
    limits = tag("ul", *(tag("li", limit) for limit in LIMITS))
    content = tag("h2", "Method and settings"), limits, tag("p", made), tag("pre", report.settings)
    return tag("section", *content, id="settings")
