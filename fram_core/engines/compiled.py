"""The backend "numba": the steps of `fram_core.engines.plain`, as kernels in float32."""

import numpy as np

from fram_core.engines.kernels.pixels import add_luminance, luminance
from fram_core.engines.kernels.pyramid import weigh_bands
from fram_core.engines.kernels.recursion import Recursion
from fram_core.engines.kernels.warp import warp

__all__ = ["Recursion", "add_luminance", "luminance", "warp", "weigh_bands"]

dtype = np.float32
