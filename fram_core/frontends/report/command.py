"""Measure a video and write its report."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.loops import film_loops
from fram_core.frontends.report.page import render
from fram_core.measure.points import follow_points
from fram_core.measure.results import check_scale
from fram_core.measure.spectrum import spectrum_of
from fram_core.operators.regions import Region
from fram_core.plumbing.notices import VideoWarning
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
    told: list[str] = []
    with _noting(told):
        video = open_video(source, **reading)
    with staged(target, overwrite=overwrite, inputs=video.reader.files) as part:
        with _noting(told):
            histories = follow_points(
                video, points, size=size, stabilise=stabilise, progress=progress
            )
            spectrum = spectrum_of(video, progress, stabilise)
            picture, loops = film_loops(video, spectrum.peaks, stabilise, progress, part.parent)
        options = reading | {"stabilise": stabilise, "mm_per_pixel": mm_per_pixel, "size": size}
        words = [_spell(name, value) for name, value in options.items()]
        words += [_spell("point", point) for point in histories.points]
        settings = " ".join(filter(None, words))
        report = Report(
            Path(target), video, spectrum, histories, mm_per_pixel, settings, tuple(told)
        )
        part.write_text(render(report, picture, loops), "utf-8", "replace")
    return report


@contextmanager
def _noting(told: list[str]) -> Iterator[None]:
    """Add each new warning of the block to `told`, and then pass it on."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=VideoWarning) as caught:
            yield
    finally:
        for warning in caught or []:
            if str(warning.message) not in told:
                told += [str(warning.message)] * issubclass(warning.category, VideoWarning)
                warnings.warn(warning.message, stacklevel=4)


def _spell(name: str, value: Any) -> str:
    if value is None or value is False:
        return ""
    flag = "--range" if name == "value_range" else f"--{name.replace('_', '-')}"
    return " ".join([flag, *(f"{float(v):.10g}" for v in np.ravel([] if value is True else value))])
