"""`fram spectrum`: list the frequencies that move, plot them, and save the displacement."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fram_core.measure.results import check_scale, digits, other_lines
from fram_core.measure.spectrum import Peak, Spectrum, motion_spectrum
from fram_core.operators.arguments import Region
from fram_core.video import open_video
from fram_core.video.clock import describe_rate
from fram_core.video.target import staged

if TYPE_CHECKING:  # Matplotlib takes a second to load, and only --plot needs it
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_FORMATS = (".png", ".svg", ".pdf")
MOST_MAPS = 6


def run(
    source: str,
    plot: str | None = None,
    csv: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    stabilise: bool | Region = False,
    mm_per_pixel: float | None = None,
    **reading: Any,
) -> list[str]:
    """Measure a video, write the files asked for, and return the lines to print.

    `reading` goes to `open_video`. The files appear only once all of them are complete.
    """
    if plot is not None and Path(plot).suffix.lower() not in PLOT_FORMATS:
        raise ValueError(f"--plot {plot} must end in one of {', '.join(PLOT_FORMATS)}")
    if plot and csv and os.path.realpath(plot) == os.path.realpath(csv):
        raise ValueError(f"--plot and --csv both name {plot}: give each its own file")
    check_scale(mm_per_pixel)
    video = open_video(source, **reading)
    stage = partial(staged, overwrite=overwrite, inputs=video.reader.files)
    with ExitStack() as stack:
        parts = {name: stack.enter_context(stage(name)) for name in (plot, csv) if name is not None}
        spectrum = motion_spectrum(video, progress=progress, stabilise=stabilise)
        if plot is not None:
            spectrum_figure(spectrum).savefig(parts[plot], format=Path(plot).suffix[1:].lower())
        if csv is not None:
            _save_displacement(parts[csv], spectrum, mm_per_pixel)
    rate = describe_rate(video.fps, video.rate_origin)
    return [*spectrum.table(mm_per_pixel).splitlines(), rate, *(f"Wrote {name}" for name in parts)]


def _save_displacement(path: Path, spectrum: Spectrum, mm_per_pixel: float | None) -> None:
    columns, header = [spectrum.time, spectrum.displacement], "time_s,x_px,y_px"
    formats = ["%.6f"] * 3
    if mm_per_pixel:
        columns.append(mm_per_pixel * spectrum.displacement)
        header, formats = f"{header},x_mm,y_mm", [*formats, "%.6g", "%.6g"]
    np.savetxt(path, np.column_stack(columns), formats, ",", header=header, comments="")


def spectrum_figure(spectrum: Spectrum) -> "Figure":
    """Return a figure of the spectrum, with a map of each of the strongest peaks below it."""
    from matplotlib.figure import Figure

    shown = spectrum.peaks[:MOST_MAPS]
    aspect = spectrum.picture.shape[0] / spectrum.picture.shape[1]
    heights = [2.2, 2.2] + [min(0.7 + 3.8 * aspect, 4)] * -(-len(shown) // 2)  # inches
    figure = Figure((10, sum(heights)), dpi=120, layout="constrained")
    layout = figure.add_gridspec(len(heights), 1 + (len(shown) > 1), height_ratios=heights)
    upper = figure.add_subplot(layout[0, :])
    draw_spectrum(spectrum, [upper, figure.add_subplot(layout[1, :], sharex=upper)], labels=3)
    for index, peak in enumerate(shown):
        draw_peak(spectrum, peak, figure.add_subplot(layout[2 + index // 2, index % 2]))
    rule = "To be listed, a line must also be a shift, and neither drift nor compression."
    figure.supxlabel(rule, fontsize="small")
    if not shown:
        upper.set_title(str(spectrum))
    return figure


def draw_spectrum(spectrum: Spectrum, panels: Sequence["Axes"], labels: int = 0) -> None:
    """Draw the amplitude and the prominence in two panels.

    Up to `labels` peaks are named, and half as many tall lines that are no peaks.
    """
    hertz = spectrum.frequencies[1:]
    # A video without noise reads zero, which a logarithmic axis cannot show.
    panels[0].loglog(hertz, spectrum.amplitude[1:].clip(1e-6), color="#0072b2", linewidth=1.2)
    panels[0].margins(y=0.15)  # room for the labels
    panels[0].set_ylabel("amplitude, whole\nregion (pixels)")
    panels[1].loglog(hertz, spectrum.prominence[1:], color="#0072b2", linewidth=1.2)
    panels[1].axhline(spectrum.threshold, color="#6b7280", linestyle="--", label="threshold")
    kinds = {
        "motion": ([p.frequency for p in spectrum.peaks if not p.harmonic], "o", "#d55e00"),
        "harmonic": ([p.frequency for p in spectrum.peaks if p.harmonic], "^", "#009e73"),
        "compression": (list(spectrum.artefacts), "x", "#111111"),
    }
    names = [(peak.frequency, "") for peak in spectrum.peaks[:labels]]
    for at, note in names + [(at, ",\nnot listed") for at in other_lines(spectrum)[: labels // 2]]:
        top = at, 1.1 * spectrum.amplitude[1:][abs(hertz - at) < hertz[0]].max()
        panels[0].annotate(f"{digits(at)} Hz{note}", top, ha="center", va="bottom", size="small")
    for label, (found, marker, colour) in kinds.items():
        if found:
            heights = [spectrum.prominence[1:][abs(hertz - f) < hertz[0]].max() for f in found]
            panels[1].plot(found, heights, marker, color=colour, label=label)
    panels[1].set(xlabel="frequency (Hz)", ylabel="prominence,\nbest patch")
    panels[1].xaxis.set_major_formatter("{x:g}")
    panels[1].xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    panels[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)


def draw_peak(spectrum: Spectrum, peak: Peak, panel: "Axes") -> None:
    """Draw where a peak moves, over the mean picture."""
    panel.imshow(spectrum.picture, "gray", extent=spectrum.extent)
    where = np.ma.masked_equal(peak.where, 0)
    top = 2 * peak.amplitude  # patches of little contrast give stray high values
    patches = panel.imshow(where, "plasma", alpha=0.75, vmin=0, vmax=top, extent=spectrum.extent)
    bar = panel.inset_axes((1.03, 0, 0.04, 1))
    panel.figure.colorbar(patches, cax=bar, label="pixels", extend="max")
    panel.set_title(str(peak), fontsize="medium")


def draw_deflection(spectrum: Spectrum, peak: Peak, panel: "Axes") -> None:
    """Draw each patch's displacement as an arrow, at the moment when the shape is largest."""
    shape = peak.deflection
    known = np.isfinite(shape[..., 0])
    moment = (shape * np.exp(-0.5j * np.angle(np.nansum(shape**2)))).real[known]
    left, right, bottom, top = spectrum.extent
    rows, columns = np.nonzero(known)
    width, height = (right - left) / shape.shape[1], (bottom - top) / shape.shape[0]
    panel.imshow(spectrum.picture, "gray", extent=spectrum.extent, alpha=0.6)
    if known.any():
        moment *= np.sign(moment.flat[np.abs(moment).argmax()])  # of the two extremes, always this
        largest = max(np.quantile(np.hypot(*moment.T), 0.95), peak.amplitude)
        panel.quiver(
            left + width * (columns + 0.5), top + height * (rows + 0.5), *moment.T, color="#d55e00",
            angles="xy", scale_units="xy", scale=largest / height, units="xy", width=height / 9,
        )  # fmt: skip
    panel.set_title(str(peak), fontsize="medium")
