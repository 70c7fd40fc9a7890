"""Motion magnification that leaves flat regions quiet."""

from fram_core.engines.causal import Stream
from fram_core.engines.offline import magnify
from fram_core.frontends.files import magnify_file

__all__ = ["Stream", "magnify", "magnify_file"]
