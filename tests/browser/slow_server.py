"""`twolane`, with every answer of its API held back for a second."""

import time

from flask import request, request_started

from twolane import cli

if __name__ == "__main__":
    request_started.connect(lambda _: "/api/" in request.path and time.sleep(1), weak=False)
    raise SystemExit(cli.main())
