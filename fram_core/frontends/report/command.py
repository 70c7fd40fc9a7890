"""Measure a video and write its report."""

import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from fram_core.frontends.options import spell
from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.loops import film_loops
from fram_core.frontends.report.page import render
from fram_core.measure.clip import Clip
from fram_core.measure.points import follow_points
from fram_core.measure.results import check_scale
from fram_core.measure.spectrum import spectrum_of
from fram_core.operators.regions import Region
from fram_core.plumbing.notices import listening, notify
from fram_core.video import open_video
from fram_core.video.target import staged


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
    **reading: Any,
) -> Report:
    """Write what moves in a video as one HTML page, which needs no other file and no network.

    It shows the spectrum; for each peak, a magnified loop and the deflection shape; for each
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
    size, stabilise
        As in `point_motion`.
    overwrite : bool
        Whether an existing target may be replaced.
    progress : bool
        Whether to show progress bars.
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
    with listening() as told:
        video = open_video(source, **reading)
        with staged(target, overwrite=overwrite, inputs=video.reader.files) as part:
            histories = follow_points(
                video, points, size=size, stabilise=stabilise, progress=progress
            )
            spectrum = spectrum_of(video, progress, stabilise)
            films = film_loops(Clip.of(video, progress), spectrum.peaks, stabilise, part.parent)
            options = spell(**reading, stabilise=stabilise, mm_per_pixel=mm_per_pixel, size=size)
            settings = " ".join([options, *(spell(point=point) for point in histories.points)])
            report = Report(
                Path(target), video, spectrum, histories, mm_per_pixel, settings, tuple(told)
            )
            part.write_text(render(report, *films), "utf-8", "replace")
    for warning in told:
        notify(warning)
    return report
