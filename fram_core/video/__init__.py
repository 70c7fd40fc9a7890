"""Reading and writing video. Nothing here knows about magnification."""

from fram_core.video.checks import VideoWarning
from fram_core.video.source import Source, open_video, read_video
from fram_core.video.writer import write_video

__all__ = ["Source", "VideoWarning", "open_video", "read_video", "write_video"]
