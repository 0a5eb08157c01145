"""The one way that this package compiles a function with Numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2s
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parent
_ABOVE_THE_KERNELS = ("dashboard", "observations", "plotting")  # no kernel imports these


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL while running, and cache where a folder is writable.

    Callers bring their own threads: Numba's `parallel=True` is not safe in a threaded server.
    """
    # Numba checks only the function's own file, but compiles in helpers and constants from others.
    # It names its cache files after the function, so the name carries a digest of all the sources.
    name = function.__qualname__
    function.__qualname__ = f"{name}_{_sources_digest()}"
    try:
        compiled = numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # a read-only install with no writable home
        return numba.njit(function, nogil=True, error_model="numpy")
    module = function.__module__.rpartition(".")[2]
    for cached in Path(compiled.stats.cache_path).glob(f"{module}.{name}_{'?' * 16}-*.nb[ci]"):
        if _sources_digest() not in cached.name:
            with suppress(OSError):
                cached.unlink()
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into each kernel that calls it."""
    return numba.njit(function, inline="always")


@cache
def _sources_digest() -> str:
    digest = blake2s(digest_size=8)
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _ABOVE_THE_KERNELS:
            with suppress(OSError):  # an editor's lock file can be a link to nowhere
                digest.update(path.read_bytes())
    return digest.hexdigest()
