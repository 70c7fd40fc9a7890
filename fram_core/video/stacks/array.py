"""NumPy's `.npy` files."""

import math
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError

import numpy as np

from fram_core.plumbing.storage import check_memory
from fram_core.video.checks import check_size
from fram_core.video.stacks.base import Stack


class Array(Stack):
    """A `.npy` file of shape (T, H, W), or (T, H, W, C) with 1, 3 or 4 channels."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        npy = np.lib.format
        with path.open("rb") as file:
            try:
                old = npy.read_magic(file) == (1, 0)
                read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
                shape, _, dtype = read_header(file)
            except (ValueError, TypeError, SyntaxError, TokenError):
                raise ValueError(f"{path} is not a NumPy array: write it with np.save") from None
            stored = path.stat().st_size - file.tell()
        if dtype.hasobject:
            raise ValueError(f"{path} holds pickled objects, which are never loaded: save numbers")
        if len(shape) < 3 or shape[3:] not in ((), (1,), (3,), (4,)) or min(shape) < 1:
            raise ValueError(f"{path} has shape {shape}, not (T, H, W) or (T, H, W, 3)")
        check_size(shape[2], shape[1], path)
        size = math.prod(shape) * dtype.itemsize
        check_memory(size, path, "split it, or store it as a lossless MKV")
        if stored < size:
            place = f"frame {stored * shape[0] // size} of {shape[0]}"
            raise ValueError(f"{path} is truncated at {place}: copy or save it again")
        self._begin(shape[0])

    def _load(self, numbers: range) -> Iterator[np.ndarray]:
        for number in numbers:
            # Mapped anew each time, or the pages already read would pile up in memory.
            frame = np.load(self.path, mmap_mode="r", allow_pickle=False)[number]
            if frame.ndim == 3:
                frame = frame[..., 0] if frame.shape[2] == 1 else frame[..., :3]
            yield np.array(frame, order="C")
