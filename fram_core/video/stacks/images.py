"""Frames in image files: a TIFF stack, or a folder of numbered images or stacks."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, groupby
from pathlib import Path

import cv2
import numpy as np

from fram_core.video.stacks import IMAGE_SUFFIXES, PHOTRON_SUFFIXES, TIFF_SUFFIXES
from fram_core.video.stacks.base import Stack
from fram_core.video.stacks.pages import Plane, Recording, read_pages
from fram_core.video.stacks.photron import Header
from fram_core.video.stacks.tiff import describe_tiff

KEEP_DEPTH = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR
# As microscopes name one file for each channel: cell_t007_c2.tif, scan_t007_ch01.tif.
CHANNEL_MARK = re.compile(r"(?i)(?<![a-z])(?:c|ch|channel)(\d+)")


class Images(Stack):
    """One channel of a TIFF or a folder. A Photron `header` picks its images from the folder."""

    def __init__(self, path: Path, channel: int | None, header: Header | None = None) -> None:
        super().__init__(path)
        series = _sort_into_series(self._list_folder(header)) if path.is_dir() else [[path]]
        channels = [planes for files in series for planes in self._join(files)]
        self._planes = self._choose(channels, channel)
        if len(self._planes) == 1 and path.is_file():
            raise ValueError(f"{path} has a single page or frame: give the folder of frames")
        times = np.array([plane.time for plane in self._planes])
        self._begin(len(times), times, "the OME plane times")
        headers = [file for file in self.files if file.suffix.lower() in PHOTRON_SUFFIXES]
        if header or len({file.stem for file in headers}) == 1:
            self._follow_header(header or Header(headers[0]), asked=bool(header))

    def _list_folder(self, header: Header | None) -> list[Path]:
        """Give the images in natural order, so that 2 comes before 10."""
        listed = sorted((p for p in self.path.iterdir() if p.name[0] != "."), key=_natural)
        images = [p for p in listed if p.suffix.lower() in IMAGE_SUFFIXES]
        headers = [p for p in listed if p.suffix.lower() in PHOTRON_SUFFIXES]
        self.files = images + headers
        if not images:
            cure = f": give {headers[0].name}" if headers and not header else ""
            raise ValueError(f"{self.path} is a folder without PNG, TIFF, JPEG or BMP frames{cure}")
        # A header may share the folder with other recordings.
        return [p for p in images if header and p.name.startswith(header.path.stem)] or images

    def _join(self, files: list[Path]) -> list[list[Plane]]:
        """Give the planes of each channel in `files`, one file after the other."""
        parts = list(map(_describe, files))
        if len({len(part.channels) for part in parts}) > 1:
            raise ValueError(f"the files in {self.path} differ in their channels: give one of them")
        channels = [[*chain(*same)] for same in zip(*(p.channels for p in parts), strict=True)]
        if len({part.rate for part in parts}) == 1:
            self._set_rate(*parts[0].rate)
        if len(parts) == 1:
            self.notices += parts[0].notices
        elif len(channels[0]) > len(parts):
            self.notices.append(
                f"{self.path} holds stacks, which are joined in the order of their names: "
                f"{len(parts)} files give {len(channels[0])} frames. If they are separate "
                "recordings, give one file"
            )
        stems = (CHANNEL_MARK.sub("", file.stem) or file.stem for file in files)
        steps = np.diff(np.array([int([0, *re.findall(r"\d+", s)][-1]) for s in stems], object))
        if len(set(steps)) > 1:
            odd = files[np.argmax(steps != np.median(steps)) + 1]
            self.notices.append(
                f"the numbering in {self.path} jumps at {odd.name}: "
                "the frames are taken as evenly spaced, so check that none is missing"
            )
        return channels

    def _choose(self, channels: list[list[Plane]], channel: int | None) -> list[Plane]:
        """Give the channel to read, and say which if the user has not."""
        if len(channels) == 1:
            return channels[0]
        self.channels, choice = len(channels), f"from 0 to {len(channels) - 1}"
        if channel is None:
            used = f"{self.path} has {self.channels} channels, and the first is used"
            self.notices.append(f"{used}: choose with --channel, {choice}")
        elif channel not in range(self.channels):
            raise ValueError(f"--channel {channel} does not exist: {self.path} has them {choice}")
        return channels[int(channel or 0)]

    def _follow_header(self, header: Header, asked: bool) -> None:
        """Take the rate and the depth from the Photron header that was saved with the images."""
        if header.field("Total Frame") == str(self.count):
            self._set_rate(*header.rate())
            self.bits = header.bits()
        elif asked:
            raise ValueError(
                f"{header.path} promises {header.number('Total Frame')} frames, but there are "
                f"{self.count} beside it: copy the rest, or give the folder and --fps"
            )

    def _name(self, number: int) -> str:
        return str(self._planes[number].file) if self.path.is_dir() else super()._name(number)

    def _load(self, numbers: range) -> Iterator[np.ndarray]:
        for file, planes in groupby((self._planes[n] for n in numbers), lambda plane: plane.file):
            yield from read_pages(file, planes) if _is_tiff(file) else [_decode(file)]


def _sort_into_series(images: list[Path]) -> list[list[Path]]:
    groups: dict[tuple[str, ...], list[Path]] = {}
    for image in images:
        groups.setdefault(tuple(CHANNEL_MARK.findall(image.stem)), []).append(image)
    names = [{CHANNEL_MARK.sub("", p.name) for p in group} for group in groups.values()]
    if len(names[0]) == 1 or not all(names[0] & others for others in names):
        return [images]  # the mark numbers the frames or the recordings, not channels
    return list(groups.values())


def _is_tiff(file: Path) -> bool:
    return file.suffix.lower() in TIFF_SUFFIXES


def _describe(file: Path) -> Recording:
    return describe_tiff(file) if _is_tiff(file) else Recording([[Plane(file)]], [file])


def _decode(file: Path) -> np.ndarray:
    with suppress(cv2.error):
        if (image := cv2.imdecode(np.fromfile(file, np.uint8), KEEP_DEPTH)) is not None:
            return image if image.ndim == 2 else image[..., 2::-1]
    raise ValueError(f"{file} is damaged or not an image: replace or remove it")


def _natural(path: Path) -> list[str | int]:
    return [int(s) if s.isdecimal() else s.lower() for s in re.split(r"(\d+)", path.name)]
