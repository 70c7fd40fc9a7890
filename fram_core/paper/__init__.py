"""The paper, whole and alone, in NumPy, SciPy and OpenCV.

A. Garnung Menéndez, "Fractional-Order Adaptive Motion Magnification", arXiv:2609.04502. Numbers in
brackets are its equations. What it leaves unsaid follows the author's code.

- The equations: `pyramid`, `bandpass`, `fractional`, `monogenic` and `gain`.
- The two algorithms: `offline` and `causal`.
- The experiments: `synthetic`, `metrics`, `real_video` and `calibration`.
"""

from fram_core.paper.causal import Stream
from fram_core.paper.offline import magnify

__all__ = ["Stream", "magnify"]
