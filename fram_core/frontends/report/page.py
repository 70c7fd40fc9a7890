"""The layout and the words of a report."""

import math
from importlib.metadata import version
from importlib.resources import files
from itertools import count, product, repeat

import cv2
import numpy as np

from fram_core.frontends.report.charts import Axis, chart
from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.frontends.report.markup import Html, embedded, figure, listed, number, table, tag
from fram_core.frontends.report.peak_sections import peak_row, peak_section
from fram_core.frontends.report.point_sections import point_map, point_section
from fram_core.measure.results import Spectrum, digits, other_lines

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


def render(report: Report, picture: np.ndarray, loops: list[bytes]) -> str:
    """Give the page, from the (h, w, 3) mean frame on 0 to 1 and a loop for each major peak."""
    name, here = report.video.reader.path.absolute().name, files(__package__)
    jpeg = cv2.imencode(".jpg", np.rint(255 * picture[..., ::-1].clip(0, 1)).astype(np.uint8))[1]
    style = (here / "report.css").read_text("utf-8")
    style += f".picture, video {{ background-image: url({embedded(jpeg.tobytes(), 'image/jpeg')});"
    style += f" --aspect: {np.divide(*report.video.framing.region[2:]):.4f} }}"
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Vibration report: {name}"),
        tag("style", Html(style)),
    )
    body = (
        _header(report, name),
        _warnings(report, name) if report.warnings else "",
        _overview(report),
        *map(peak_section, repeat(report), major_peaks(report.spectrum), loops),
        *map(point_section, repeat(report), count(), report.histories.table(report.mm_per_pixel)),
        _method(report),
        tag("script", src=embedded((here / "report.js").read_bytes(), "text/javascript")),
    )
    return f"<!doctype html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"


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
    return tag("header", *title, tag("p.verdict", verdict), listed(facts))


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
    rows = {peak.frequency: peak_row(report, peak) for peak in spectrum.peaks}
    for letter, line in zip("ab", other_lines(spectrum), strict=False):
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


def _origin(spectrum: Spectrum, line: float) -> str:
    step, fps = spectrum.frequencies[1], spectrum.fps
    if any(abs(artefact - line) < step for artefact in spectrum.artefacts):
        return "fits the rhythm of the compression"
    for order, peak in product(range(2, 6), major_peaks(spectrum)):
        if abs(abs(math.remainder(multiple := order * peak.frequency, fps)) - line) < step:
            return f"{order} × {digits(peak.frequency)} Hz{', aliased' * (multiple > fps / 2)}"
    return "may be a change of light or of shape"


def _method(report: Report) -> Html:
    made = f"Made by FrAM {version('fram-core')}, with these options of fram report:"
    limits = tag("ul", *(tag("li", limit) for limit in LIMITS))
    content = tag("h2", "Method and settings"), limits, tag("p", made), tag("pre", report.settings)
    return tag("section", *content, id="settings")
