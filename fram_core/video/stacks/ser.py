"""SER, the format of astronomy cameras: a header, bare frames, then a timestamp for each."""

import struct
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from fram_core.video.checks import check_size, read_head
from fram_core.video.stacks.base import Stack

# The magic, a camera number, then colour, byte order, width, height, bits and frames.
HEADER = struct.Struct("<14s4x6I136x")
TICK = 1e-7  # seconds
GREY, RGB, BGR = 0, 100, 101
MOSAICS = {8: "RGGB", 9: "GRBG", 10: "GBRG", 11: "BGGR"}


class Ser(Stack):
    """A SER file: grey, RGB or a Bayer mosaic, of up to 16 bits."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        stored = path.stat().st_size - HEADER.size
        if stored < 0:
            raise ValueError(f"{path} ends within its SER header: copy it again")
        _, self._colour, order, width, height, bits, count = HEADER.unpack_from(read_head(path))
        if self._colour not in (GREY, RGB, BGR, *MOSAICS) or not 0 < bits <= 16:
            raise ValueError(
                f"{path} is not a SER file in grey, RGB or Bayer colour of up to 16 bits: "
                "export it again"
            )
        check_size(width, height, path)
        self.bits = bits * (bits < 16)
        self._shape = (height, width, 3) if self._colour in (RGB, BGR) else (height, width)
        self._dtype = np.dtype("u1" if bits <= 8 else ">u2" if order else "<u2")
        self._size = size = int(np.prod(self._shape)) * self._dtype.itemsize
        whole = stored // size if min(width, height) > 2 else 0
        # A recording that broke off has no count yet, or lacks its last frames.
        if not whole or (count and not count / 2 < whole <= count + 8 * count // size):
            raise ValueError(
                f"{path} has a header that promises {count} frames of {width}x{height}, which its "
                f"{stored} bytes do not bear out: copy or export it again"
            )
        if not 0 < count <= whole:
            self.notices.append(f"{path} is truncated: its {whole} whole frames are used")
            count = whole
        self._settle_byte_order(count)
        timed = stored >= count * (size + 8) and not self.notices
        stamps = np.fromfile(path, "<i8", count * timed, offset=HEADER.size + count * size)
        self._begin(count, (stamps - stamps[0]) * TICK if timed else None, "the SER timestamps")

    def _settle_byte_order(self, count: int) -> None:
        """Programs disagree on what the flag means, so the pictures decide.

        The wrong order passes the declared depth or, failing that, gives a rough picture.
        """
        flagged = np.array([self._frame(number) for number in {0, count // 2, count - 1}])
        both = flagged.astype(np.float32), flagged.byteswap().astype(np.float32)
        fits = [frames.max() < 2 ** (self.bits or 16) for frames in both]
        rough = [np.abs(f[:, 2:] - f[:, :-2]).mean() / (f.std() or 1) for f in both]
        if fits[1] if fits[0] != fits[1] else rough[1] < rough[0] / 2:
            self._dtype = self._dtype.newbyteorder()

    def _frame(self, number: int) -> np.ndarray:
        place, dtype = HEADER.size + number * self._size, self._dtype
        values = np.fromfile(self.path, dtype, self._size // dtype.itemsize, offset=place)
        return values.reshape(self._shape).astype(dtype.newbyteorder("="))

    def _load(self, numbers: range) -> Iterator[np.ndarray]:
        for frame in map(self._frame, numbers):
            if self._colour in MOSAICS:
                frame = cv2.cvtColor(frame, getattr(cv2, f"COLOR_Bayer{MOSAICS[self._colour]}2RGB"))
            yield frame[..., ::-1] if self._colour == BGR else frame
