"""The layout and the words of a report."""

from importlib.metadata import version
from importlib.resources import files

import cv2
import numpy as np

from fram_core.frontends.report.charts import Axis, chart
from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.loops import Loop
from fram_core.frontends.report.markup import Html, embedded, figure, number, table, tag
from fram_core.frontends.report.point_sections import point_figures, tone_at
from fram_core.frontends.report.shapes import deflection_shape, phase_legend, point_map
from fram_core.measure.results import Peak, digits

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
    "only the frequencies that stand out from noise.",
    "Motion above half the capture rate appears at a false, lower frequency.",
)


def render(report: Report, picture: np.ndarray, loops: list[Loop]) -> str:
    """Give the page. `picture` is the (h, w, 3) mean frame on 0 to 1, and each peak has a loop."""
    name = report.video.reader.path.absolute().name
    jpeg = cv2.imencode(".jpg", np.rint(255 * picture[..., ::-1].clip(0, 1)).astype(np.uint8))[1]
    style = files(__package__).joinpath("report.css").read_text("utf-8")
    style += f".picture, video {{ background-image: url({embedded(jpeg.tobytes(), 'image/jpeg')});"
    style += f" --aspect: {np.divide(*report.video.framing.region[2:]):.4f} }}"
    script = files(__package__).joinpath("report.js").read_bytes()
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Vibration report: {name}"),
        tag("style", Html(style)),
    )
    peaks = zip(report.spectrum.peaks, loops, strict=True)
    body = tag(
        "body",
        _header(report, name),
        _warnings(report, name),
        _overview(report),
        *(_peak(report, index, *pair) for index, pair in enumerate(peaks)),
        *_points(report),
        _method(report),
        tag("script", src=embedded(script, "text/javascript")),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _badge(kind: str, index: int) -> Html:
    """Link to a peak, as 1, 2, ..., or to a point, as P1, P2, ...."""
    name = f"{'P' * (kind == 'point')}{index + 1}"
    return tag(f"a.badge.{kind}", name, href=f"#{kind}-{index + 1}")


def _facts(facts: dict[str, str]) -> Html:
    return tag("dl", *(tag("div", tag("dt", n), tag("dd", fact)) for n, fact in facts.items()))


def _header(report: Report, name: str) -> Html:
    video, peaks = report.video, report.spectrum.peaks
    verdict = f"{report.spectrum}."
    if peaks:
        size = f"{number(peaks[0].amplitude * report.scale, 2)} {report.unit}"
        verdict = f"The strongest motion is at {peaks[0]}, with a typical amplitude of {size}."
    facts = {
        "Capture rate": f"{float(video.fps):.5g} fps, from {video.rate_origin}",
        "Length": f"{number(video.length / float(video.fps))} s, {video.length} frames",
        "Picture": "{} × {} pixels".format(*video.framing.region[2:]),
        "Scale": f"{report.scale:g} mm per pixel" if report.mm_per_pixel else "none, so pixels",
    }
    title = tag("p.kind", "Vibration report"), tag("h1", name)
    return tag("header", *title, tag("p.verdict", verdict), _facts(facts))


def _warnings(report: Report, name: str) -> Html:
    if not report.warnings:
        return Html()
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
    marks = [
        (peak.frequency, amplitude[np.abs(hertz - peak.frequency).argmin()], _badge("peak", index))
        for index, peak in enumerate(spectrum.peaks)
    ]
    height = Axis(f"amplitude, whole picture ({unit})", low, top * (top / low) ** 0.18, True)
    lines = [("x", hertz, amplitude)]
    plot = chart(Axis("frequency (Hz)", 0, hertz[-1]), height, lines, marks, "tall")
    caption = (
        f"In steps of {digits(hertz[0])} Hz. Still parts count too, so a peak is lower here than "
        "where it moves. One without a number is not clearly motion, or comes from compression."
    )
    points = report.histories.points
    links = [_badge("point", index) for index in range(len(points))]
    places = point_map(report.video.framing.region, points, links)
    rows = [_row(report, index, peak) for index, peak in enumerate(spectrum.peaks)]
    figures = figure("Spectrum", plot, caption), figure("Points", places)
    content = tag("h2", "What moves"), tag("div.pair", *figures), table(rows)
    return tag("section", *content, id="spectrum")


def _row(report: Report, index: int, peak: Peak) -> dict[str, str]:
    amplitude = report.scale * peak.amplitude
    return {
        "Peak": _badge("peak", index),
        "Frequency (Hz)": digits(peak.frequency),
        "Per minute": digits(peak.per_minute),
        f"Amplitude ({report.unit})": number(amplitude, 2),
        f"Velocity ({report.unit}/s rms)": number(amplitude * 2**0.5 * np.pi * peak.frequency, 2),
        "Note": peak.note,
    }


def _peak(report: Report, index: int, peak: Peak, loop: Loop) -> Html:
    region = report.video.framing.region
    video = tag(
        "video", src=embedded(loop.mp4, "video/mp4"), autoplay="", loop="", muted="",
        playsinline="", aria_label=f"the motion at {peak}, magnified",
    )  # fmt: skip
    caption = (
        f"The average cycle, shown once a second and up to {loop.magnification} times as large: "
        "less where there is little texture, or where the picture would fold."
    )
    meaning = tag("span", phase_legend(), "Not to scale. The mesh covers what could be measured.")
    figures = (
        figure("Magnified", video, caption),
        figure("Deflection shape", deflection_shape(region, report.spectrum, peak), meaning),
    )
    about = ", ".join(filter(None, [f"{digits(peak.per_minute)} per minute", peak.note]))
    title = tag("h2", _badge("peak", index), f"{digits(peak.frequency)} Hz ", tag("small", about))
    content = title, tag("div.pair", *figures), _phases(report, peak)
    return tag("section", *content, id=f"peak-{index + 1}")


def _phases(report: Report, peak: Peak) -> Html:
    histories = report.histories
    if not len(histories.points):
        return Html()
    segment = round(histories.fps / report.spectrum.frequencies[1])
    tones = report.scale * tone_at(histories.pixels, histories.fps, peak.frequency, segment)

    def words(tone: complex) -> str:
        if not abs(tone) > 0:
            return "in the noise" if tone == 0 else "not followed throughout"
        degrees = round(np.angle(tone, deg=True))
        return f"{number(abs(tone), 2)} {report.unit} at {degrees}°".replace("-", "−")

    rows = [
        {"Point": _badge("point", n), "x, to the right": words(x), "y, down": words(y)}
        for n, (x, y) in enumerate(tones)
    ]
    note = "Each point at this frequency. Phase is the lead over the largest; 180° is opposite."
    return tag("div.phases", table(rows), tag("p.note", note))


def _points(report: Report) -> list[Html]:
    histories, sections = report.histories, []
    for index, row in enumerate(histories.table(report.mm_per_pixel)):
        place = f"at x {row.pop('x'):.6g}, y {row.pop('y'):.6g}"
        motion = report.scale * histories.pixels[:, index]
        figures = point_figures(motion, histories.fps, row["frequency (Hz)"], report.unit)
        problem = histories.problems[index]
        facts = {name[0].upper() + name[1:]: number(value) for name, value in row.items()}
        content = (
            tag("h2", _badge("point", index), "Point ", tag("small", place)),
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
