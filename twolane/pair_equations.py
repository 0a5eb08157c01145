"""The pair theory's linear equations, E[m · Lφ] + births · E[φ at birth] = 0.

Each basis function is a product over sites, and sites are independent, so every average splits
into one for the road behind and one for the road ahead. In the one-sided matrices the row is the
test function φ and the column a term χ of m. `rates[n − 1, k]` is u(n, k).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.checks import Floats
from twolane.jit import kernel

EMPTY, SINGLE, FULL = range(3)
_RIDGE = 1e-12  # the windows are nearly dependent on an almost empty or almost full road


@kernel
def _one_side(factors: Floats, chance: Floats, rates: Floats) -> Any:
    """Averages over one side, whose nearest site is number 0.

    plain: E[χ φ].  traffic[0 behind, 1 ahead]: E[χ · the change in φ from hops within the side].
    nearest[a]: E[χ φ; the nearest site holds a].  dropped[a]: E[χ φ] given that the nearest site
    holds a, when φ no longer sees that site; its transpose has φ see such a site added instead.
    """
    count, length, _ = factors.shape
    plain, traffic = np.empty((count, count)), np.empty((2, count, count))
    nearest, dropped = np.empty((3, count, count)), np.empty((3, count, count))
    # For each side and bond: φ's change times the hop's chance, and the factors that it leaves.
    change, level = np.empty((count, length - 1, 2, 4)), np.empty((count, length - 1, 2, 4))
    for i in range(count):
        for near in range(length - 1):
            for side in range(2):
                source, target = factors[i, near + 1 - side], factors[i, near + side]
                for hop in range(4):
                    n, k = 1 + hop // 2, hop % 2
                    old = level[i, near, side, hop] = source[n] * target[k]
                    rate = rates[n - 1, k] * chance[n] * chance[k]
                    change[i, near, side, hop] = rate * (source[n - 1] * target[k + 1] - old)
    for i in range(count):
        for j in range(count):
            # Walk inwards, keeping the products over the sites from here and from the next.
            from_here, from_next, shifted, behind, ahead = 1.0, 1.0, 1.0, 0.0, 0.0
            for site in range(length - 2, -1, -1):
                same, offset, bond_behind, bond_ahead = 0.0, 0.0, 0.0, 0.0
                for a in range(3):
                    same += chance[a] * factors[i, site, a] * factors[j, site, a]
                    offset += chance[a] * factors[i, site, a] * factors[j, site + 1, a]
                for hop in range(4):
                    bond_behind += change[i, site, 0, hop] * level[j, site, 0, hop]
                    bond_ahead += change[i, site, 1, hop] * level[j, site, 1, hop]
                behind = same * behind + bond_behind * from_next
                ahead = same * ahead + bond_ahead * from_next
                from_here, from_next, shifted = same * from_here, from_here, offset * shifted
            plain[i, j], traffic[0, i, j], traffic[1, i, j] = from_here, behind, ahead
            for a in range(3):
                nearest[a, i, j] = chance[a] * factors[i, 0, a] * factors[j, 0, a] * from_next
                dropped[a, i, j] = factors[j, 0, a] * shifted
    return plain, traffic, nearest, dropped


@kernel
def _assemble(
    factors: Floats,
    combinations: NDArray[np.int64],
    chances: Floats,
    rates: Floats,
    delta: float,
    gamma: float,
) -> Any:
    """For each density: the matrix, the births, and how to read the four shares off m."""
    size = len(combinations)
    matrix, births = np.empty((len(chances), size, size)), np.empty((len(chances), size))
    reading = np.empty((len(chances), 4, size))
    u10, u11, u21 = rates[0, 0], rates[0, 1], rates[1, 1]
    for point in range(len(chances)):
        chance = chances[point]
        plain, traffic, nearest, dropped = _one_side(factors, chance, rates)
        for row in range(size):
            b, a = combinations[row, 0], combinations[row, 1]
            for column in range(size):
                c, d = combinations[column, 0], combinations[column, 1]
                behind = traffic[0, b, c] - u11 * nearest[SINGLE, b, c] - u21 * nearest[FULL, b, c]
                ahead = traffic[1, a, d] - u11 * nearest[SINGLE, a, d] - u10 * nearest[EMPTY, a, d]
                forward = chance[EMPTY] * dropped[EMPTY, c, b] * dropped[EMPTY, a, d]
                backward = chance[FULL] * dropped[FULL, b, c] * dropped[FULL, d, a]
                matrix[point, row, column] = (
                    behind * plain[a, d]
                    + plain[b, c] * ahead
                    + (1 - delta) * u10 * forward
                    + u21 * backward
                )
            if row > 0:
                matrix[point, row, row] -= _RIDGE * plain[b, b] * plain[a, a] + 1e-300
            # dropped[n, 0, k] is the mean of function k when its nearest site holds n.
            mean_behind, mean_ahead = plain[0, b], plain[0, a]
            in_front = dropped[SINGLE, 0, b] * mean_ahead
            at_the_back = mean_behind * dropped[SINGLE, 0, a]
            at_birth = gamma * in_front + (1 - gamma) * at_the_back
            births[point, row] = u11 * chance[SINGLE] * at_birth
            reading[point, 0, row] = mean_behind * mean_ahead
            reading[point, 1, row] = mean_behind * dropped[EMPTY, 0, a]
            reading[point, 2, row] = at_the_back
            reading[point, 3, row] = dropped[FULL, 0, b] * mean_ahead
    return matrix, births, reading


def solve_shares(
    factors: Floats,
    combinations: NDArray[np.int64],
    chances: Floats,
    rates: Floats,
    delta: float,
    gamma: float,
) -> Floats:
    """The four `PassingShares` (rows) for each row of site chances (columns)."""
    shares = np.empty((4, len(chances)))
    step = max(1, 100_000 // len(combinations) ** 2)  # bounds the memory for a long array
    for first in range(0, len(chances), step):
        part = slice(first, first + step)
        matrix, births, reading = _assemble(
            factors, combinations, chances[part], rates / rates.max(), delta, gamma
        )
        shares[:, part] = (reading @ np.linalg.solve(matrix, -births[..., None]))[..., 0].T
    return shares
