"""OME's description of a microscope's TIFF: the page, the channel and the time of each plane."""

import math
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from tifffile import TiffFile

from fram_core.video.stacks.pages import Plane, Recording, damaged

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

    Give None if there is no description to go by. The rate and any remarks go into `recording`.
    """
    path = recording.files[0]
    root = _parse(tiff.ome_metadata or "", path)
    images = root.findall("{*}Image/{*}Pixels/{*}TiffData/..")
    if not images or len({uuid.text for uuid in root.iterfind(".//{*}UUID")}) > 1:
        return None
    pixels = images[0]
    sizes = _sizes(pixels, path)
    if len(images) > 1 and math.prod(sizes.values()) == 1:  # an image for each frame
        return None
    if len(images) > 1:  # other positions of the stage
        recording.note_sets(len(images))
    with suppress(ZeroDivisionError):
        recording.rate = 1 / _time(pixels, "TimeIncrement"), "the OME time increment"
    times = {_place(plane, "The", sizes): plane for plane in pixels.iterfind("{*}Plane")}
    planes = np.full(math.prod(sizes.values()), None)
    like: dict[Path, int] = {}
    for data in pixels.iterfind("{*}TiffData"):
        # With neither a first page nor a count, it means all pages.
        count = int(data.get("PlaneCount", data.get("NumPlanes", "IFD" in data.attrib)))
        pages = range(int(data.get("IFD", 0)), len(tiff.pages))[: count or None]
        for place, page in zip(
            range(_place(data, "First", sizes), len(planes)), pages, strict=False
        ):
            time = _time(times.get(place, data), "DeltaT")
            planes[place] = Plane(path, page, like.setdefault(path, page), time=time)
    return planes.reshape(*sizes.values()), "".join(sizes)


def _parse(xml: str, path: Path) -> Element:
    if "<!ENTITY" in xml:  # which can expand without end
        raise damaged(path)
    with suppress(ParseError):
        return fromstring(xml)
    return Element("OME")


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
