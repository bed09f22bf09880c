# pyddemsc with Octave and DDE-Biftool.
#
#   docker build -t pyddemsc .
#   docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" pyddemsc \
#       curves examples/fhn.toml --nodes 20 --rings 20,100 --out results
#
# To take DDE-Biftool from a folder instead of downloading it:
#
#   docker build -t pyddemsc --build-context biftool=FOLDER .

# Any Debian-based image whose python3 is 3.11 or later and has the venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# Empty, unless --build-context puts a folder in its place.
FROM scratch AS biftool
COPY LICENSE /no-local-copy

FROM ${BASE_IMAGE} AS dependencies

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates libopenblas0-pthread octave \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 pyddemsc \
    && install --directory --owner pyddemsc /data

# The dependencies come first, so that a change to the source reuses their layer.
ENV PATH=/opt/pyddemsc/venv/bin:$PATH
COPY pyproject.toml /tmp/source/
RUN python3 -m venv /opt/pyddemsc/venv \
    && python -c "import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)['project']['dependencies'], sep='\n')" \
        < /tmp/source/pyproject.toml > /tmp/source/requirements.txt \
    && pip install --no-cache-dir --requirement /tmp/source/requirements.txt \
    && rm -r /tmp/source

FROM dependencies

# No folder depends on a home, since --user may name a user who has none.
ENV XDG_DATA_HOME=/opt/pyddemsc/share \
    XDG_CACHE_HOME=/tmp/cache \
    MPLCONFIGDIR=/tmp/cache/matplotlib \
    LANG=C.UTF-8
COPY . /tmp/source/
RUN --mount=type=bind,from=biftool,target=/mnt/biftool \
    pip install --no-cache-dir /tmp/source \
    && if [ -e /mnt/biftool/no-local-copy ]; then pyddemsc setup; \
       else pyddemsc setup --from /mnt/biftool; fi \
    && rm -rf /tmp/source /tmp/cache

USER pyddemsc
WORKDIR /data
ENTRYPOINT ["pyddemsc"]
CMD ["--help"]
