# From the repository's root: docker build -f deploy/Dockerfile -t streamdas .

# The full image has a compiler, for platforms where a dependency has no wheel.
FROM python:3.11.13-bookworm AS build
COPY . /source
# The first start of Python completes the installation, and needs to write there.
RUN python -m venv /opt/streamdas \
    && /opt/streamdas/bin/pip install --no-cache-dir /source \
    && /opt/streamdas/bin/streamdas --help

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/streamdas /opt/streamdas
RUN useradd --uid 10001 --user-group --home-dir /var/cache/streamdas --no-create-home streamdas \
    && install -d -o streamdas -g streamdas /var/lib/streamdas /var/cache/streamdas
ENV PATH=/opt/streamdas/bin:$PATH \
    HOME=/var/cache/streamdas \
    NUMBA_CACHE_DIR=/var/cache/streamdas/numba \
    PYTHONUNBUFFERED=1
USER 10001:10001
# For this processor. On another kind, numba compiles again at the first start.
RUN streamdas compile
WORKDIR /var/lib/streamdas
VOLUME /var/lib/streamdas
EXPOSE 8750
ENTRYPOINT ["streamdas"]
CMD ["--help"]
