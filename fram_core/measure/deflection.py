"""A tone's deflection shape: one smooth field of x and y that explains what all patches read.

A patch on a straight edge reads only the motion across it. The motion along it is filled in from
the patches around, by asking for little strain, which costs a rigid motion nothing.
"""

import numpy as np
import scipy

from fram_core.measure.tones import Tone
from fram_core.motion.patches import Patches

FAINT = 0.02  # of the best patch's strength; a fainter one is blank unless it is seen to move
GRAIN = 2.5  # times the noise of a reading; a lower strength may be the mean frame's own noise
# What to expect, as shares of the typical amplitude:
MISREADING = 0.05  # of a patch, however little noise there is, since it does not move as one
BENDING = 0.3  # of the strain from one patch to the next, and of the change in slope
UNSEEN = 1  # of a motion of the whole picture that no patch can see


def deflection(tone: Tone, grid: Patches, floor: np.ndarray, amplitude: float) -> np.ndarray:
    """Return the complex (rows, columns, 2) shift in pixels; NaN where there is too little texture.

    Parameters
    ----------
    floor : ndarray, shape (N,)
        The power of each patch's background at the tone's frequency.
    amplitude : float
        The tone's typical one, in pixels.
    """
    error = np.sqrt(floor) * grid.pixels_per_reading[:, 0]
    textured = tone.moving | (grid.strength[:, 0] > FAINT * grid.strength[:-1, 0].max())
    known = (textured & (error > 0) & (error < max(amplitude / 25, 2.5 * tone.typical(error))))[:-1]

    strength, noise = grid.strength[:-1], np.sqrt(floor[:-1, None])
    real = (strength > GRAIN * noise) | np.outer(known, [True, False])
    spread = np.hypot(noise / np.sqrt(2), MISREADING * amplitude * strength[:, :1])
    design = scipy.sparse.block_diag(grid.axes[:-1] * (real * strength / spread)[..., None])
    penalty = _roughness(*grid.grid) / BENDING**2
    penalty += scipy.sparse.eye(2 * len(known)) / (len(known) * UNSEEN**2)
    normal = (design.T @ design + penalty / amplitude**2).tocsc()
    field = scipy.sparse.linalg.spsolve(normal, design.T @ (tone.shape[:-1] / spread).ravel())
    field[np.repeat(~known, 2)] = complex(np.nan, np.nan)
    return field.reshape(*grid.grid, 2)


def _roughness(rows: int, columns: int) -> "scipy.sparse.spmatrix":
    """Return the quadratic form of a field's strain and bending, for x and y cell by cell."""

    def stencil(
        down: list[float], across: list[float], axes: np.ndarray
    ) -> "scipy.sparse.spmatrix":
        y, x = (
            sum(tap * np.eye(max(size + 1 - len(taps), 0), size, k) for k, tap in enumerate(taps))
            for taps, size in [(down, rows), (across, columns)]
        )
        return scipy.sparse.kron(scipy.sparse.kron(y, x), axes, "csr")

    same, mean, slope, curve = [1.0], [0.5, 0.5], [-1.0, 1.0], [1.0, -2.0, 1.0]
    x, y, both = np.array([[1, 0]]), np.array([[0, 1]]), np.eye(2)
    shear = (stencil(slope, mean, x) + stencil(mean, slope, y)) / np.sqrt(2)
    strain = [stencil(same, slope, x), stencil(slope, same, y), shear]
    bending = [stencil(*taps, both) for taps in [(same, curve), (curve, same), (slope, slope)]]
    terms = scipy.sparse.vstack(strain + bending)
    return terms.T @ terms
