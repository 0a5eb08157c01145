# For hosts that read no Procfile. The server listens on $PORT, or on 8000.
FROM python:3.11-slim

ENV MALLOC_ARENA_MAX=2 MALLOC_MMAP_THRESHOLD_=1048576 NUMBA_CACHE_DIR=/kernels
WORKDIR /app
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY app.py .
COPY assets assets
COPY twolane twolane
# Importing the app compiles the kernels. Numba reads its cache only from a folder it can write to.
RUN python -c "import app" && chmod -R a+rwX "$NUMBA_CACHE_DIR"

USER 1000
CMD ["gunicorn", "app:server", "--config", "python:twolane.gunicorn_config"]
