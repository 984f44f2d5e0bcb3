# One image for the server, the workers and the command line. See docs/how-to/docker.md.

FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY . .
RUN python -m venv /opt/optide \
    && /opt/optide/bin/pip install -c constraints.txt .
# Numba files a kernel under the path of its source, which is the same in the final image.
WORKDIR /opt/optide
RUN NUMBA_CACHE_DIR=/opt/optide/kernels bin/python -m optide_cli.warm_up \
    && chmod -R a+rX kernels


FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --home-dir /tmp optide \
    && install --directory --owner optide --group 0 --mode 770 /data
COPY --from=build /opt/optide /opt/optide

# Nothing is written outside /data and /tmp, so the rest may be read-only.
ENV PATH=/opt/optide/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/kernels \
    OPTIDE_DATA_DIR=/data \
    OPTIDE_GRPC=0.0.0.0:50051 \
    OPTIDE_HTTP=0.0.0.0:8080
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 50051 8080

HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-m", "optide_cli.health_check"]

# Numba will not read a cache that it cannot write to, so each container takes a copy.
ENTRYPOINT ["/bin/sh", "-c", "cp -RT /opt/optide/kernels \"$NUMBA_CACHE_DIR\"; exec optide \"$@\"", "optide"]
CMD ["serve"]
