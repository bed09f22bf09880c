# pyddemsc with Octave and DDE-Biftool.
#
#   docker build -t pyddemsc .
#   docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" pyddemsc \
#       curves examples/fhn.toml --nodes 20 --rings 20,100 --out results
#
# To take DDE-Biftool from a folder instead of downloading it, which alone needs BuildKit:
#
#   docker build -t pyddemsc --build-context biftool=FOLDER .

# Any Debian-based image whose python3 is 3.11 or later and has the venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# Empty, unless --build-context puts a folder in its place.
FROM scratch AS biftool
COPY LICENSE /no-local-copy

FROM ${BASE_IMAGE} AS dependencies

# The base may run as another user, and may have a user 1000 of its own.
USER 0
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates libopenblas0-pthread octave \
    && rm -rf /var/lib/apt/lists/* \
    && (getent passwd 1000 || useradd --create-home --uid 1000 pyddemsc) \
    && install --directory --owner 1000 /data

# The dependencies come first, so that a change to the source reuses their layer.
# As a variable, PIP_NO_CACHE_DIR also reaches the pip that installs the build tools.
ENV PATH=/opt/pyddemsc/venv/bin:$PATH \
    PIP_NO_CACHE_DIR=1
COPY pyproject.toml /tmp/source/
RUN python3 -m venv /opt/pyddemsc/venv \
    && python -c "import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)['project']['dependencies'], sep='\n')" \
        < /tmp/source/pyproject.toml > /tmp/source/requirements.txt \
    && pip install --requirement /tmp/source/requirements.txt \
    && rm -r /tmp/source

FROM dependencies AS package

# No folder depends on a home, since --user may name a user who has none.
ENV XDG_DATA_HOME=/opt/pyddemsc/share \
    LANG=C.UTF-8
COPY . /tmp/source/
RUN pip install /tmp/source && rm -r /tmp/source

# A stage of its own, so that the image holds only the files that setup takes.
FROM package AS setup
COPY --from=biftool / /tmp/biftool/
RUN if [ -e /tmp/biftool/no-local-copy ]; then pyddemsc setup; \
    else pyddemsc setup --from /tmp/biftool; fi

FROM package
COPY --from=setup /opt/pyddemsc/share /opt/pyddemsc/share
# Only now, so that root has put nothing there and whoever runs the image can create the folder.
ENV XDG_CACHE_HOME=/tmp/cache \
    MPLCONFIGDIR=/tmp/cache/matplotlib
USER 1000
WORKDIR /data
ENTRYPOINT ["pyddemsc"]
CMD ["--help"]
