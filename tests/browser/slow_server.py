"""`twolane`, with the answers of its routes and callbacks held back for a second."""

import time

from flask import request, request_started

from twolane import cli

if __name__ == "__main__":
    request_started.connect(lambda _: request.method == "POST" and time.sleep(1), weak=False)
    raise SystemExit(cli.main())
