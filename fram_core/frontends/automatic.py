"""`--band auto` and `--alpha auto`: choosing them from the motion that the spectrum measures."""

from dataclasses import replace

from fram_core.engines.methods import METHODS
from fram_core.engines.parameters import Parameters
from fram_core.measure.gain import bearable_magnification
from fram_core.measure.results import Peak
from fram_core.measure.spectrum import motion_spectrum
from fram_core.plumbing.notices import notify
from fram_core.video import Source

FAR_BEYOND = 3  # times the bearable magnification


def chosen(
    video: Source, asked: Parameters, names: list[str], progress: bool
) -> tuple[Parameters, Peak]:
    """Return `asked` with the values in `names`, "band" or "alpha", set from a peak; and that."""
    reach, (low, high) = METHODS[asked.method].reach, asked.band
    if "alpha" in names and not reach:
        raise ValueError(f"--alpha auto goes by motion, which {asked.method} ignores: give a gain")
    spectrum = motion_spectrum(video, progress=progress, stabilise=asked.stabilise)
    inside = [peak for peak in spectrum.peaks if "band" in names or low <= peak.frequency <= high]
    if not inside:
        verdict = f"No peak from {low:g} to {high:g} Hz" if spectrum.peaks else str(spectrum)
        by_hand = "--band LOW HIGH" if "band" in names else "--alpha as a number"
        raise ValueError(
            f"--{names[0]} auto has nothing to choose. {verdict.splitlines()[0]}: give {by_hand}, "
            "or try a smaller --roi or a longer clip"
        )
    peak = inside[0] if "band" in names else max(inside, key=lambda peak: peak.amplitude)
    sides = video.framing.region[2:]
    factor = bearable_magnification(peak.amplitude, sides, reach * sides[0] / video.shape[1])
    motion = f"the motion at {peak}, of {peak.amplitude:.2g} px,"
    cure = f"use --alpha auto, which is {factor - 1}"
    if factor == 1:
        cure = "it needs no magnifying" if reach > max(sides) else "use --method warp"
    if "alpha" in names and factor == 1:
        raise ValueError(f"--alpha auto: {motion} is as large as {asked.method} can show; {cure}")
    if "alpha" in names:
        asked = replace(asked, alpha=factor - 1)
    elif reach and 1 + asked.alpha > FAR_BEYOND * factor:
        notify(f"at --alpha {asked.alpha:g}, {motion} will spoil the picture: {cure}")
    return replace(asked, band=peak.band) if "band" in names else asked, peak
