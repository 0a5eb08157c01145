"""Gunicorn's settings, for the Procfile and the Dockerfile.

They are here and not on the command line, because Dokku runs a Procfile without a shell.
"""

import multiprocessing
import os

from twolane.dashboard.admission import SERVER_THREADS
from twolane.dashboard.application import prepare_lessons, warm_up

bind = f"{os.environ.get('HOST') or '0.0.0.0'}:{os.environ.get('PORT') or 8000}"
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
threads = SERVER_THREADS
preload_app = True  # the workers share their memory, and the locks on uploads
keepalive = 10
graceful_timeout = 5
control_socket_disable = True  # it needs a writable home folder

# Compiling leaves 40 MB behind. So a process that then ends fills the cache, before the app loads.
_compiler = multiprocessing.get_context("fork").Process(target=warm_up)
_compiler.start()
_compiler.join()


def when_ready(server: object) -> None:
    """Gunicorn calls this once the app has loaded, and before it forks the workers."""
    prepare_lessons()
