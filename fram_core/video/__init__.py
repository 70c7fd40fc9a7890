"""Reading and writing video. Nothing here knows about magnification."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fram_core.plumbing.notices import VideoWarning

if TYPE_CHECKING:
    from fram_core.video.source import Source, open_video, read_video
    from fram_core.video.writer import write_video

__all__ = ["Source", "VideoWarning", "open_video", "read_video", "write_video"]


def __getattr__(name: str) -> Any:
    """Load FFmpeg and the kernels at first use: finding a sample clip needs neither."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".writer" if name == "write_video" else ".source", __name__), name)
