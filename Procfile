web: env MALLOC_ARENA_MAX=2 gunicorn app:server --bind ${HOST:-0.0.0.0}:$PORT --no-control-socket --preload --workers ${WEB_CONCURRENCY:-2} --threads 20 --keep-alive 10 --graceful-timeout 5
