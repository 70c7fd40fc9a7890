"""Motion magnification that leaves flat regions quiet."""

from fram_core.engines.causal import Stream
from fram_core.engines.offline import magnify

__all__ = ["Stream", "magnify"]
