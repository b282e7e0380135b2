# fibreplan with its solver compiled, for `fibreplan serve` or a Prefect worker. See docs/guides/operations.md.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM $BASE AS installed
# The extras to install, such as "gis,s3".
ARG EXTRAS=""
COPY . /source
RUN python3 -m venv /opt/fibreplan \
    && /opt/fibreplan/bin/pip install --no-cache-dir -c /source/constraints.txt "/source${EXTRAS:+[$EXTRAS]}"

FROM $BASE
COPY --from=installed /opt/fibreplan /opt/fibreplan
ENV PATH=/opt/fibreplan/bin:$PATH \
    HOME=/var/lib/fibreplan \
    PREFECT_HOME=/var/lib/fibreplan/prefect \
    FIBREPLAN_CACHE=/var/lib/fibreplan/cache
# A worker imports Prefect before fibreplan can turn its telemetry off.
ENV DO_NOT_TRACK=1 \
    GX_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
# By default Numba compiles for the very processor that builds the image, and again on any other.
ENV NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/var/cache/fibreplan

# Numba reads no cache that it cannot write to. Group 0 is for platforms that choose the user id themselves.
RUN useradd --uid 10001 --gid 0 --home-dir "$HOME" fibreplan \
    && install -d -o fibreplan -g 0 -m 775 "$HOME" "$NUMBA_CACHE_DIR"
USER 10001
WORKDIR /var/lib/fibreplan
RUN python -m fibreplan.solving.loading && chmod -R g=u "$NUMBA_CACHE_DIR"

VOLUME /var/lib/fibreplan
CMD ["fibreplan", "serve", "/etc/fibreplan/scenario.yaml", "--out", "runs"]
