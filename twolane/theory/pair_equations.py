"""The pair theory's linear equations. The symbols are those of docs/lane-theory.md.

η        the surroundings of a lone vehicle: how many vehicles each site behind and ahead holds
e, s, f  the chance that a site holds 0, 1 or 2 vehicles: `chance[EMPTY]`, `[SINGLE]` and `[FULL]`
E        the average over η, in which sites are independent
m(η)     the unknown: the chance that this lone vehicle is on the passing lane
G        the generator of what happens to it there: its steps, its losses, and others' hops
φ, χ     basis functions of η. Each is a function of the road behind times one of the road ahead.

For each φ the steady state has s · E[m · Gφ] + u(2,0) f e · E[φ at birth] = 0. Dividing by s, with
u(2,0) f e = u(1,1) s², and writing m = Σ c_χ χ gives the system that is solved:

    Σ_χ c_χ E[χ · Gφ] + u(1,1) s · E[φ at birth] = 0

`_assemble` builds it, with a row for each φ and a column for each χ. Every average in it is a
product of one over the road behind and one over the road ahead, and `_one_side` gives those.

factors[i, r, n]   one-sided function i is the product over distances r + 1 of this factor, where n
                   is that site's vehicles. Function 0 is 1, as are the last two factors of each.
combinations[k]    the one-sided functions, behind and ahead, of basis function k
rates[m − 1, n]    u(m, n)

To change the basis, edit `pair._basis`. To change a move, edit its term in `_assemble`, and
`lane_ratios` if it alters which lane a hop leaves. tests/test_lane_theories.py checks the result.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.checks import Floats
from twolane.jit import kernel

EMPTY, SINGLE, FULL = range(3)
# Added to the diagonal, as the basis is nearly dependent on an almost empty or almost full road.
_RIDGE = 1e-12


@kernel
def _one_side(factors: Floats, chance: Floats, rates: Floats) -> Any:
    """Averages over one side of the vehicle, as matrices with a row for φ and a column for χ.

    plain           E[χ φ]
    traffic[side]   E[χ · the rate of change of φ by hops between two sites of this side], where
                    side 0 is behind and side 1 ahead
    nearest[n]      E[χ φ], counting only the η in which the nearest site holds n
    dropped[n]      E[χ φ] given that the nearest site holds n, where φ is taken after the vehicle
                    has stepped onto that site, so that it sees the next as its nearest. The
                    transpose is for the other side, where such a step adds a site that holds n.
    """
    count, length, _ = factors.shape
    plain, traffic = np.empty((count, count)), np.empty((2, count, count))
    nearest, dropped = np.empty((3, count, count)), np.empty((3, count, count))
    # By function, pair of neighbours, side and kind of hop u(n, k): `level` is the product
    # of the two sites' factors before the hop, and `change` its change times the hop's rate.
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
            # From the farthest site inwards. `from_here` is E[χ φ] over this site and all beyond
            # it, `from_next` that without this site, and `shifted` that with φ one site off.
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
    """For each density: E[χ · Gφ], the birth terms, and the rows that turn c into four shares.

    The shares are m's means: overall, with an empty site ahead, with a lone vehicle ahead, and with
    a pair behind.
    """
    size = len(combinations)
    matrix, births = np.empty((len(chances), size, size)), np.empty((len(chances), size))
    reading = np.empty((len(chances), 4, size))
    u10, u11, u21 = rates[0, 0], rates[0, 1], rates[1, 1]
    for point in range(len(chances)):
        chance = chances[point]
        plain, traffic, nearest, dropped = _one_side(factors, chance, rates)
        for row in range(size):
            b, a = combinations[row, 0], combinations[row, 1]  # φ behind, and ahead
            for column in range(size):
                c, d = combinations[column, 0], combinations[column, 1]  # χ behind, and ahead
                # Others' hops, less every event that ends this vehicle's stay on its site.
                behind = traffic[0, b, c] - u11 * nearest[SINGLE, b, c] - u21 * nearest[FULL, b, c]
                ahead = traffic[1, a, d] - u11 * nearest[SINGLE, a, d] - u10 * nearest[EMPTY, a, d]
                # The two events that it survives on the passing lane: a free hop, and the step
                # back that a pair behind in effect makes it take.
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
            # It is born beside the other vehicle of a pair: in front of it with the chance γ.
            # Function 0 is 1, so dropped[n, 0, k] is k's mean when the nearest site holds n.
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
