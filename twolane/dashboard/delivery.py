"""What is added to every response: security headers and compression."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from flask import Flask, Request, Response, request
from flask_compress import Compress

_LIBRARIES = "/_dash-component-suites/"
_VERSION_STAMP = re.compile(r"\.v[\w-]+m[0-9a-fA-F]+\n?(?=\.)")


def add_security_headers(server: Flask, script_hashes: Callable[[], Sequence[str]]) -> None:
    """Allow only this server's own code, and framing by other sites only for `?embed=1`."""

    @cache  # made at the first request, when every clientside callback has been added
    def policy() -> str:
        scripts = [
            *dict.fromkeys(script_hashes()),
            *["'unsafe-eval'"] * server.debug,
        ]  # Dash's tools
        return (
            f"default-src 'self'; script-src 'self' {' '.join(scripts)}; "
            "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "  # as Plotly needs
            "object-src 'none'; base-uri 'none'; form-action 'none'"
        )

    @server.after_request
    def secure(response: Response) -> Response:
        framing = "" if request.args.get("embed") == "1" else "; frame-ancestors 'self'"
        response.headers["Content-Security-Policy"] = policy() + framing
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        return response


class _LibraryCache:
    """Keeps the compressed script libraries: Plotly alone takes 0.1 s for each new visitor."""

    def __init__(self) -> None:
        self._kept: dict[str, bytes] = {}

    def get(self, key: str) -> bytes | None:
        return self._kept.get(key)

    def set(self, key: str, value: bytes) -> None:
        if _LIBRARIES in key:
            self._kept[key] = value


def _cache_key(incoming: Request) -> str:
    """A library's name without its version stamp, which a visitor could vary without end."""
    arguments = incoming.view_args or {}
    if "fingerprinted_path" not in arguments:
        return ""
    path = _VERSION_STAMP.sub("", arguments["fingerprinted_path"])
    return f"{_LIBRARIES}{arguments['package_name']}/{path}"


def add_compression(server: Flask) -> None:
    """Compress text of every kind."""
    server.config.update(
        COMPRESS_ALGORITHM=["br", "gzip"],
        COMPRESS_BR_LEVEL=5,
        COMPRESS_MIN_SIZE=10_000,  # a class sends so many small answers that packing them is dear
        COMPRESS_CACHE_BACKEND=_LibraryCache,
        COMPRESS_CACHE_KEY=_cache_key,
        COMPRESS_STREAMING_ENDPOINT_CONDITIONAL=["_dash_assets.static"],
    )
    Compress(server)
