"""The live viewer for Jupyter."""

from fram_core.frontends.viewer.viewer import Viewer

__all__ = ["Viewer"]
