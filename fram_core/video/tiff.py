"""What OpenCV does not report about a TIFF file: a break in its pages, or a layout it garbles."""

import struct
from pathlib import Path

PLANAR_CONFIGURATION, SEPARATE_PLANES = 284, 2


def walk_pages(path: Path) -> tuple[int, bool]:
    """Give the number of pages, and whether the first stores each colour in a plane of its own."""
    seen: set[int] = set()
    planar = False
    with path.open("rb") as file:
        head = file.read(4)
        if head not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ValueError(f"{path} is not a TIFF file")
        order, big = "<" if head.startswith(b"II") else ">", b"+" in head
        # An entry is read as its tag and the first two bytes of its value.
        count, link, entry = ("Q", "Q", "H10xH6x") if big else ("H", "I", "H6xH2x")

        def read(code: str) -> tuple[int, ...]:
            return struct.unpack(order + code, file.read(struct.calcsize(order + code)))

        try:
            file.seek(8 if big else 4)
            (page,) = read(link)
            while page and page not in seen:
                file.seek(page)
                entries = [read(entry) for _ in range(read(count)[0])]
                planar |= not seen and (PLANAR_CONFIGURATION, SEPARATE_PLANES) in entries
                (following,) = read(link)
                seen.add(page)
                page = following
        except (struct.error, OSError, ValueError):
            raise damaged(path, len(seen)) from None
    return len(seen), planar


def damaged(path: Path, page: int) -> ValueError:
    """Give the error for a page, counted from 0, that cannot be read."""
    return ValueError(f"{path} is truncated or damaged at page {page + 1}: copy or export it again")
