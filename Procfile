web: env MALLOC_ARENA_MAX=2 MALLOC_MMAP_THRESHOLD_=1048576 gunicorn app:server --config python:twolane.gunicorn_config
