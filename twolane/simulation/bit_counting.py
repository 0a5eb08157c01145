"""Count, for each of 64 rings, the set bits in a long stream of words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.jit import inlined, kernel

_NARROWEST = 8  # words; halving further would not fill a vector register


@inlined
def _add_bits(word: Any, weight: Any, counts: Any) -> None:
    for ring in range(64):
        counts[ring] += np.int64(word >> np.uint64(ring) & np.uint64(1)) * weight


@kernel
def tally(words: NDArray[np.uint64], sums: NDArray[np.uint64], counts: NDArray[np.int64]) -> None:
    """Add a block to counts[k % len(counts), ring] for word k, destroying the block.

    It is a tree of carry-save adders: each level halves the words and doubles their weight, and
    keeps its sum bits in `sums` for the next block. The block's length is a power of two.
    """
    size = len(words) // 2
    while size >= _NARROWEST:
        low, high, kept = words[:size], words[size : 2 * size], sums[size : 2 * size]
        for k in range(size):
            a, b, c = low[k], high[k], kept[k]
            kept[k] = a ^ b ^ c
            low[k] = a & b | (a ^ b) & c
        size //= 2
    for k in range(_NARROWEST):
        _add_bits(words[k], len(words) // _NARROWEST, counts[k % len(counts)])


@kernel
def settle(sums: NDArray[np.uint64], counts: NDArray[np.int64]) -> None:
    """Add what `tally` still holds in `sums`."""
    size = len(sums) // 2
    while size >= _NARROWEST:
        for row in range(len(counts)):
            total = counts[row]
            for k in range(size + row, 2 * size, len(counts)):
                _add_bits(sums[k], len(sums) // (2 * size), total)
        size //= 2
