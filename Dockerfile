# Hertzfall's image. The build's context is the repository's root: see docs/containers.md.

# Any Debian 12 or later. numba has no build for Alpine.
ARG BASE=debian:bookworm-slim
FROM ${BASE}

# Of ALSA's plugins only PulseAudio's is unpacked, since the whole package would bring in a second FFmpeg.
# The default input is then PulseAudio's if a server answers, and otherwise the first sound card.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates curl libportaudio2 libpulse0 python3 python3-venv tzdata \
    && cd /tmp && apt-get download libasound2-plugins \
    && dpkg-deb --fsys-tarfile libasound2-plugins_*.deb | tar -x -C / --wildcards '*pulse*' '*/copyright' \
    && cp /etc/alsa/conf.d/99-pulseaudio-default.conf.example /etc/alsa/conf.d/99-pulseaudio-default.conf \
    && apt-get clean && rm -rf libasound2-plugins_*.deb /var/lib/apt/lists/*

COPY . /tmp/source
RUN python3 -m venv /opt/hertzfall \
    && /opt/hertzfall/bin/pip install --no-cache-dir --prefer-binary \
        --constraint /tmp/source/scripts/constraints.txt '/tmp/source[mqtt,fleet]' \
    && rm -rf /tmp/source

# A desktop's PulseAudio admits a client that has its own user's ID.
ARG USER_ID=1000
RUN useradd --uid "${USER_ID}" --groups audio --create-home hertzfall \
    && install -d -o hertzfall -g hertzfall /data

# Code is compiled for the processor that runs it, so at the first start and not here.
ENV PATH=/opt/hertzfall/bin:${PATH} \
    HERTZFALL_HOST=0.0.0.0 \
    HERTZFALL_PORT=8000 \
    HERTZFALL_DATA_DIR=/data \
    HERTZFALL_TOKEN_FILE=/data/token \
    NUMBA_CACHE_DIR=/data/cache
USER hertzfall
VOLUME /data
EXPOSE 8000

# /healthz answers 200 while a first start compiles. The second try is for a service with TLS.
HEALTHCHECK --interval=30s --timeout=20s --start-period=2m \
    CMD curl -fsS --noproxy '*' "http://127.0.0.1:${HERTZFALL_PORT}/healthz" \
    || curl -fsk --noproxy '*' "https://127.0.0.1:${HERTZFALL_PORT}/healthz"
ENTRYPOINT ["hertzfall"]

# --- The Home Assistant add-on ---
# The Supervisor builds only a file named Dockerfile, beside config.yaml, and can start from no unpublished image.
# So all above this part is a copy of config/Containerfile, which a test keeps equal.

# /data and its options.json belong to root. The entry point reads them, and then becomes the user hertzfall.
USER root
ENV HERTZFALL_DATA_DIR=/data/hertzfall \
    HERTZFALL_TOKEN_FILE=/data/hertzfall/token \
    NUMBA_CACHE_DIR=/data/hertzfall/cache \
    HERTZFALL_INGRESS_PEER=172.30.32.2

# The Supervisor's watchdog restarts what is unhealthy, so a lost microphone or camera must not count here.
HEALTHCHECK --interval=30s --timeout=20s --start-period=2m \
    CMD curl -fsS --noproxy '*' "http://127.0.0.1:${HERTZFALL_PORT}/api/v1/session"
ENTRYPOINT ["python", "-P", "-m", "hertzfall.server.cli.addon", "--options", "/data/options.json", "--user", "hertzfall"]
CMD ["--supervisor", "http://supervisor"]
