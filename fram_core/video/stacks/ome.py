"""OME's description of a microscope's TIFF: the page, the channel and the time of each plane."""

import math
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from tifffile import TiffFile

from fram_core.video.stacks import TIFF_SUFFIXES
from fram_core.video.stacks.pages import Plane, Recording, count_pages, damaged, open_tiff

MOST_PLANES = 10**7  # room is made for as many as a header says
SECONDS = {"s": 1, "sec": 1, "second": 1, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3,
           "us": 1e-6, "usec": 1e-6, "µs": 1e-6, "μs": 1e-6, "\\u00b5s": 1e-6, "microsecond": 1e-6,
           "ns": 1e-9, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}  # fmt: skip


def seconds(value: str | float, unit: str) -> float:
    """Give a time in seconds, or NaN if it is no number or its unit is unknown."""
    with suppress(KeyError, ValueError):
        return float(value) * (SECONDS.get(unit.lower()) or SECONDS[unit.lower().removesuffix("s")])
    return math.nan


def list_planes(tiff: TiffFile, recording: Recording) -> tuple[np.ndarray, str] | None:
    """Give the planes, with None for those that are missing, and the names of their axes.

    Give None if there is no description to go by. The rate, the other files of the recording and
    any remarks go into `recording`.
    """
    path = recording.files[0]
    root, files = _description(tiff.ome_metadata or "", path)
    images = root.findall("{*}Image/{*}Pixels")
    images = [pixels for pixels in images if path in map(files.get, pixels)]
    if not images:
        if tiff.is_ome:
            cure = "if it is part of a set of files, put them together under their original names"
            recording.notices.append(f"{path} has no OME description of its own pages: {cure}")
        return None
    pixels, sizes = images[0], _sizes(images[0], path)
    if len(images) > 1 and math.prod(sizes.values()) == 1:  # an image for each frame
        return None
    if len(images) > 1:  # other positions of the stage
        recording.note_sets(len(images))
    with suppress(ZeroDivisionError):
        recording.rate = 1 / _time(pixels, "TimeIncrement"), "the OME time increment"
    times = {_place(plane, "The", sizes): plane for plane in pixels.iterfind("{*}Plane")}
    runs = [data for data in pixels if data in files]
    recording.files = list(dict.fromkeys([path, *(files[data] for data in runs)]))
    lengths = {file: count_pages(file) for file in recording.files}
    planes = np.full(math.prod(sizes.values()), None)
    like: dict[Path, int] = {}
    for data in runs:
        # With neither a first page nor a count, it means all pages.
        count = int(data.get("PlaneCount", data.get("NumPlanes", "IFD" in data.attrib)))
        file, places = files[data], range(_place(data, "First", sizes), len(planes))
        pages = range(int(data.get("IFD", 0)), lengths[file])[: count or None]
        for place, page in zip(places, pages, strict=False):
            time = _time(times.get(place, data), "DeltaT")
            planes[place] = Plane(file, page, like.setdefault(file, page), time=time)
    return _with_axes(planes, sizes, root)


def _description(xml: str, path: Path) -> tuple[Element, dict[Element, Path]]:
    """Parse a file's description, and find the file of each run of pages that is at hand.

    A file knows its own pages by their UUID, or because no other file is named: so it may have
    been renamed. The others are looked for by name, and only in the same folder.
    """
    root = _parse(xml, path)
    own, pointer = root.get("UUID"), root.find("{*}BinaryOnly")
    if pointer is not None and (main := _beside(path, pointer.get("MetadataFile"))):
        root = _parse(_read_description(main), main)
    uuids = {data: data.find("{*}UUID") for data in root.iterfind(".//{*}TiffData")}
    names = {d: (own, None) if u is None else (u.text, u.get("FileName")) for d, u in uuids.items()}
    alone = len(set(names.values())) == 1
    found = {d: path if alone or u == own else _beside(path, n) for d, (u, n) in names.items()}
    return root, {data: file for data, file in found.items() if file}


def _beside(path: Path, name: str | None) -> Path | None:
    file = path.parent / PureWindowsPath(name or "").name  # which splits at either kind of slash
    return file if file.is_file() else None


def _read_description(path: Path) -> str:
    if path.suffix.lower() not in TIFF_SUFFIXES:  # a companion file
        return path.read_text("utf-8", "replace")
    with open_tiff(path) as tiff:
        return tiff.ome_metadata or ""


def _parse(xml: str, path: Path) -> Element:
    if "<!ENTITY" in xml:  # which can expand without end
        raise damaged(path)
    with suppress(ParseError):
        return fromstring(xml)
    return Element("OME")


def _with_axes(planes: np.ndarray, sizes: dict[str, int], root: Element) -> tuple[np.ndarray, str]:
    """Shape the planes. OME folds a further axis, here named Q, into one of its own three."""
    shape: list[int] = []
    for axis, size in sizes.items():
        folded = 1
        for along in root.iterfind(f".//{{*}}ModuloAlong{axis}"):
            span = float(along.get("End", 0)) - float(along.get("Start", 0))
            folded = len(along) or round(span / float(along.get("Step", 1))) + 1
        shape += [size // folded, folded]
    return planes.reshape(shape), "".join(f"{axis}Q" for axis in sizes)


def _sizes(pixels: Element, path: Path) -> dict[str, int]:
    """Give the number of planes along T, Z and C, slowest first. A colour plane counts once."""
    sizes = {a: int(pixels.attrib[f"Size{a}"]) for a in pixels.attrib["DimensionOrder"][:1:-1]}
    if (channel := pixels.find("{*}Channel")) is not None:
        sizes["C"] = max(sizes["C"] // int(channel.get("SamplesPerPixel", 1)), 1)
    if math.prod(sizes.values()) > MOST_PLANES:
        raise damaged(path)
    return sizes


def _place(element: Element, prefix: str, sizes: dict[str, int]) -> int:
    """Give the number of the plane that an element names; past the last, if there is none such."""
    with suppress(ValueError):
        index = [int(element.get(prefix + axis, 0)) for axis in sizes]
        return int(np.ravel_multi_index(index, [*sizes.values()]))
    return MOST_PLANES


def _time(element: Element, name: str) -> float:
    return seconds(element.get(name, "nan"), element.get(f"{name}Unit", "s"))
