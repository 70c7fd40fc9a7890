"""The registry of methods. To add one, subclass `Method` in a file of its own and list it here."""

from collections import UserDict
from pkgutil import resolve_name
from typing import Any


class _Registry(UserDict):
    """Holds classes, or where they are: a method is loaded only when it is chosen."""

    def __getitem__(self, name: str) -> Any:
        entry = self.data[name]
        return resolve_name(f"{__name__}.{entry}") if isinstance(entry, str) else entry


METHODS = _Registry(
    fram="fram:Fram",
    evm="fram:Evm",
    refined="refined:Refined",
    riesz="riesz:Riesz",
    warp="warp:Warp",
    track="track:Track",
    colour="colour:Colour",
)


def __getattr__(name: str) -> Any:
    if name == "Method":
        return resolve_name(f"{__name__}.base:Method")
    if name.istitle() and name.lower() in METHODS:
        return METHODS[name.lower()]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
