"""The `fram` command."""

import argparse
import io
import re
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import av
import cv2
from tqdm import tqdm

from fram_core.engines.methods import METHODS
from fram_core.engines.parameters import BACKENDS, Parameters
from fram_core.frontends.demo import write_demo
from fram_core.frontends.files import magnify_file
from fram_core.frontends.presets import PRESETS
from fram_core.frontends.spectrum_command import PLOT_FORMATS, report_spectrum
from fram_core.video import VideoWarning, clips
from fram_core.video.formats import FORMATS

SWITCH = argparse.BooleanOptionalAction
TARGET_HELP = f"the file to write: {', '.join(FORMATS)}"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status: 0, 1 on failure, or 128 plus a signal's number."""
    options = vars(build_parser().parse_args(_join_auto(arguments)))
    run = options.pop("run")
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)  # we report its failures
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a path may be in any script
    try:
        with _plain_warnings(), _signals_as_interrupts():
            run(**options)
    except (ValueError, OSError, MemoryError, av.FFmpegError) as error:
        cause = re.sub(r"^\[Errno \d+\] ", "", str(error)) or "out of memory: try a smaller --scale"
        _say(f"fram: error: {cause}", sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        _say("fram: interrupted; no partial file is left", sys.stderr)
        return 128 + (interrupt.args[0] if interrupt.args else signal.SIGINT)
    return 0


def build_parser() -> argparse.ArgumentParser:
    """Describe the command. Options that are not given are left to the functions' defaults."""
    parser = argparse.ArgumentParser(
        "fram", description="Make small motions in a video visible.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fram {version('fram-core')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[..., None], summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )  # fmt: skip
        sub.set_defaults(run=run)
        return sub

    magnify = command("magnify", _magnify, "magnify the motion in a video")
    magnify.usage = "%(prog)s IN OUT (--band LOW HIGH | --band auto | --preset NAME) [options]"
    add_source_options(magnify)
    magnify.add_argument("target", metavar="OUT", help=TARGET_HELP)
    _add_method_options(magnify)
    _add_output_options(magnify)

    spectrum = command("spectrum", _spectrum, "list the frequencies that move")
    add_source_options(spectrum)
    add = spectrum.add_argument_group("output").add_argument
    add("--plot", metavar="FILE", help=f"the spectrum and what moves: {', '.join(PLOT_FORMATS)}")
    add("--csv", metavar="FILE", help="the region's displacement in each frame, in pixels")
    add("--overwrite", action="store_true", help="replace these files if they exist")
    add("--progress", action=SWITCH, help="show a progress bar (default: in a terminal)")

    demo = command("demo", _demo, "write a generated scene beside its magnified version")
    demo.add_argument("target", metavar="OUT", help=TARGET_HELP)
    demo.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")

    fetch = command("fetch", _fetch, "download the sample clips")
    names = ", ".join(clips.registry())
    fetch.add_argument("names", nargs="*", default=[], metavar="NAME", help=f"{names}; or all")
    return parser


def add_source_options(parser: argparse.ArgumentParser) -> None:
    """Add IN, as `source`, and the options that `open_video` takes under the same names."""
    parser.add_argument(
        "source", metavar="IN", help="a video, a folder of frames, a multi-page TIFF or a .npy"
    )
    add = parser.add_argument_group("input").add_argument
    add("--fps", type=float, help="capture rate, for frames, arrays and slow-motion footage")
    add("--roi", type=int, nargs=4, metavar=("X", "Y", "W", "H"), help="crop to this region")
    add("--scale", type=float, metavar="FACTOR", help="resize, after cropping")
    add("--start", type=float, metavar="SECONDS", help="begin here, as a player counts")
    add("--duration", type=float, metavar="SECONDS", help="keep this much")
    add("--grey", action="store_true", help="keep only the luminance")


def _add_method_options(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument_group("magnification").add_argument, Parameters
    presets = "; ".join(f"{name}: {p.band[0]:g} to {p.band[1]:g} Hz" for name, p in PRESETS.items())
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="frequencies, in Hz; "
        "--band auto takes the strongest peak of fram spectrum")  # fmt: skip
    add("--band=auto", dest="band", action="store_const", const="auto", help=argparse.SUPPRESS)
    add("--preset", choices=PRESETS, help=f"sets band, alpha and method ({presets})")
    add("--alpha", type=float, help=f"gain (default {usual.alpha})")
    add("--method", choices=METHODS, help=f"default {usual.method}")
    add("--nu", type=float, nargs="+", help=f"order, 0 to 1 (default {usual.nu}); "
        "method refined also takes one per band, finest first")  # fmt: skip
    add("--levels", type=int, metavar="N", help=f"pyramid bands (default {usual.levels})")
    add("--adaptive", action=SWITCH, help="weight the gain by reliability (default on)")
    add("--percentile", type=float, metavar="P", help=f"of the mask (default {usual.percentile})")
    add("--saturation", type=float, metavar="FACTOR", help="on the chrominance (default 1)")
    add("--backend", choices=BACKENDS, help="numpy is the slow reference, all in memory")
    add("--causal", action="store_true", help="use only past frames, as a live stream does")
    add("--memory", type=int, metavar="K", help=f"causal: past frames (default {usual.memory})")
    add("--prime", action=SWITCH, help="causal: start without a flash (default on)")


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--side-by-side", action="store_true", help="put the original on the left")
    add("--playback-fps", type=float, metavar="FPS", help="play at this rate (default: as IN)")
    add("--crf", type=int, metavar="N", help="MP4, MOV, WebM: 1 to 51, higher is smaller")
    add("--overwrite", action="store_true", help="replace OUT if it exists")
    add("--progress", action=SWITCH, help="show a progress bar (default: in a terminal)")


def _join_auto(arguments: Sequence[str] | None) -> list[str]:
    """Turn `--band auto` into a flag of its own: argparse cannot take one value or two."""
    words: list[str] = []
    for word in sys.argv[1:] if arguments is None else arguments:
        words.append(f"{words.pop()}=auto" if [*words[-1:], word] == ["--band", "auto"] else word)
    return words


def _magnify(**options: Any) -> None:
    if len(options.get("nu", ())) == 1:
        options["nu"] = options["nu"][0]
    options.setdefault("progress", sys.stderr.isatty())
    _say(magnify_file(**options), sys.stdout)


def _spectrum(**options: Any) -> None:
    options.setdefault("progress", sys.stderr.isatty())
    for line in report_spectrum(**options):
        _say(line, sys.stdout)


def _demo(**options: Any) -> None:
    _say(write_demo(**options), sys.stdout)


def _fetch(names: list[str]) -> None:
    known = clips.registry()
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"there is no clip called {unknown[0]}: choose from {', '.join(known)}")
    failed = []
    for name in names or known:
        try:
            _say(f"{name}: {clips.fetch_clip(name, progress=sys.stderr.isatty())}", sys.stdout)
        except (OSError, ValueError) as error:
            _say(f"fram: {name} failed: {error}", sys.stderr)
            failed.append(name)
    if failed:
        raise OSError(
            f"could not fetch {', '.join(failed)}: try again, or save the files from "
            f"{clips.BASE_URL} in {clips.clip_folder()}"
        )


def _say(message: object, file: Any) -> None:
    """Print one line, clear of the progress bar. Control characters in a path are spelt out."""
    line = "".join(ascii(c)[1:-1] if c < " " or "\x7f" <= c < "\xa0" else c for c in str(message))
    tqdm.write(line, file)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without the line of code that issued it."""
    seen = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            _say(f"fram: warning: {message}", sys.stderr)

    with warnings.catch_warnings(action="always", category=VideoWarning):
        warnings.showwarning = show
        yield


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Let `kill` and a closed terminal clean up as Ctrl-C does, and not disturb the cleaning."""
    numbers = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    before = {s: signal.getsignal(s) for s in numbers if signal.getsignal(s) != signal.SIG_IGN}

    def interrupt(number: int, _: object) -> None:
        for other in before:
            signal.signal(other, signal.SIG_IGN)
        raise KeyboardInterrupt(number)

    for number in before:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
