"""Measure a video and write its report."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from fram_core.frontends.options import spell
from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.frontends.report.loops import film_loops
from fram_core.frontends.report.page import render
from fram_core.frontends.report.peak_sections import places_to_try
from fram_core.measure.clip import Clip
from fram_core.measure.points import Gauge
from fram_core.measure.results import check_scale
from fram_core.measure.spectrum import motion_spectrum
from fram_core.operators.arguments import Region
from fram_core.plumbing.notices import listening, notify
from fram_core.video import open_video
from fram_core.video.target import staged

POINTS = 4  # picked, if none is given


def write_report(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    points: ArrayLike | None = None,
    mm_per_pixel: float | None = None,
    size: int = 21,
    stabilise: bool | Region = False,
    overwrite: bool = False,
    progress: bool = False,
    direction: float | None = None,
    readout: float | None = None,
    **reading: Any,
) -> Report:
    """Write what moves in a video as one HTML page, which needs no other file and no network.

    It shows the spectrum; for each major peak, a magnified loop and the deflection shape; for each
    point, its waveform, spectrum and orbit; and the rate, the settings and every warning.

    Parameters
    ----------
    source : path
        Whatever `open_video` takes. It is never held in memory.
    target : path
        Ends in .html. It appears only when it is complete.
    points : array_like, shape (N, 2), optional
        The x and y of points to follow, in the source's pixels. By default up to four are picked.
    mm_per_pixel : float, optional
        The size of a pixel at the subject's distance. With it, lengths are in mm.
    size, stabilise, direction
        As in `point_motion`.
    overwrite : bool
        Whether an existing target may be replaced.
    progress : bool
        Whether to show progress bars.
    readout : float, optional
        The seconds that a rolling shutter takes from the top row of the whole picture to the
        bottom one. Phases and loops are corrected for it. Negative if the bottom is read first.
    **reading
        Options of `open_video`, such as `fps`, `roi` and `duration`.

    Returns
    -------
    Report
        With the `spectrum` and the `histories` that the page shows.

    Examples
    --------
    >>> write_report("fork.mp4", "fork.html", fps=500, mm_per_pixel=0.2)  # doctest: +SKIP
    """
    if Path(target).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"a report is a web page, so {target} must end in .html")
    check_scale(mm_per_pixel)
    with _noting() as told:
        video = open_video(source, **reading)
        if not abs(readout or 0) <= 1.01 * (frame := 1 / float(video.fps)):
            raise ValueError(f"--readout is in seconds, and at most a frame's {frame:.3g}")
        if readout and video.framing.full[0] > video.framing.full[1]:
            notify("--readout is for a camera held level; one on its side reads columns, not rows")
        gauge = Gauge(Clip.of(video, progress), size, stabilise, direction)
        with staged(target, overwrite=overwrite, inputs=video.reader.files) as part:
            given = None if points is None else gauge.follow(points)
            spectrum = motion_spectrum(video, progress=progress, stabilise=stabilise)
            peaks = major_peaks(spectrum)
            near = [places_to_try(spectrum, peak) for peak in peaks]
            histories = given or gauge.survey(POINTS, near, [peak.frequency for peak in peaks])
            # Both watch the camera, and would say the same of it with other figures.
            own, said = spectrum.warnings, {re.sub(r"\d", "", w) for w in spectrum.warnings}
            told[:] = [w for w in told if re.sub(r"\d", "", w) not in said or w in own]
            options = {"stabilise": stabilise, "mm_per_pixel": mm_per_pixel, "size": size}
            flags = spell(**reading, **options, direction=direction, readout=readout)
            settings = " ".join([flags, *(spell(point=point) for point in histories.points)])
            found = video, spectrum, histories, mm_per_pixel, settings, tuple(told)
            report = Report(Path(target), *found, direction, readout)
            page = render(report, *film_loops(report, gauge, part.parent))
            part.write_text(page, "utf-8", "replace")
    return report


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Collect the warnings of the block, and pass them on after it, even if it fails."""
    try:
        with listening() as told:
            yield told
    finally:
        for warning in told:
            notify(warning)
