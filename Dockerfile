# BASE is any Debian image with python3 (3.11 or later) and its venv module.
ARG BASE=python:3.11.13-slim-bookworm

FROM ${BASE} AS build
ARG PIP_INDEX_URL
ARG PIP_CERT
COPY . /source
RUN python3 -m venv /opt/pumpwarden \
    && /opt/pumpwarden/bin/pip install --no-cache-dir "/source[modbus,opcua]" \
    && /opt/pumpwarden/bin/pip uninstall --yes pip \
    && find /opt/pumpwarden/lib \( -path '*/scipy/*' -o -path '*/numpy/*' \) -type d -name tests -prune -exec rm -r {} +

FROM ${BASE}
COPY --from=build /opt/pumpwarden /opt/pumpwarden
RUN useradd --uid 10001 --home-dir /data --no-create-home --shell /usr/sbin/nologin pumpwarden \
    && install -d -o 10001 -g pumpwarden -m 0750 /data
ENV PATH=/opt/pumpwarden/bin:/usr/local/bin:/usr/bin:/bin PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8070
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["pumpwarden", "health", "/etc/pumpwarden/plant.yaml"]
ENTRYPOINT ["pumpwarden"]
CMD ["run", "/etc/pumpwarden/plant.yaml", "--data", "/data"]
