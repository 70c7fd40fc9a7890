"""A tone's deflection shape: one smooth field of x and y that explains what all patches read.

A patch on a straight edge reads only the motion across it. The motion along it is filled in from
the patches around, by asking for little strain, which costs a rigid motion nothing.
"""

import numpy as np
import scipy

from fram_core.measure.tones import Tone
from fram_core.motion.patches import Patches

FAINT = 0.02  # of the best patch's strength; a fainter one is blank unless it is seen to move
ROUNDS = 3  # of reweighting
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
    pull, rough = design.T @ (tone.shape[:-1] / spread).ravel(), _roughness(*grid.grid)
    unseen = scipy.sparse.eye(len(pull)) / (len(known) * (UNSEEN * amplitude) ** 2)
    bends = np.zeros(rough.shape[0])
    for _ in range(ROUNDS):  # where the field had to bend far, it may break: another part begins
        give = scipy.sparse.diags(1 / ((BENDING * amplitude) ** 2 + bends**2))
        normal = design.T @ design + unseen + rough.T @ give @ rough
        field = scipy.sparse.linalg.spsolve(normal.tocsc(), pull)
        bends = np.abs(rough @ field)
    field[np.repeat(~known, 2)] = complex(np.nan, np.nan)
    return field.reshape(*grid.grid, 2)


def _roughness(rows: int, columns: int) -> "scipy.sparse.spmatrix":
    """Return the matrix that gives the strains and bends of a field of x and y, cell by cell."""

    def stencil(down: np.ndarray, across: np.ndarray, axes: np.ndarray) -> "scipy.sparse.spmatrix":
        return scipy.sparse.kron(scipy.sparse.kron(down, across), axes, "csr")

    # Differences of order 0, 1 and 2 along y and along x; half the first, unsigned, is a mean.
    dy, dx = ([np.diff(np.eye(n), order, axis=0) for order in range(3)] for n in (rows, columns))
    x, y = np.eye(2)[:, None]
    shear = stencil(dy[1], abs(dx[1]) / 2, x) + stencil(abs(dy[1]) / 2, dx[1], y)
    strain = [stencil(dy[0], dx[1], x), stencil(dy[1], dx[0], y), shear / np.sqrt(2)]
    bending = [stencil(dy[order], dx[2 - order], np.eye(2)) for order in range(3)]
    return scipy.sparse.vstack(strain + bending)
