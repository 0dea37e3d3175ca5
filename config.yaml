# The Home Assistant add-on: see docs/containers.md. The Supervisor builds it from this file's folder, so it
# stands at the root. Hertzfall's own settings are in config/hertzfall.toml.
name: Hertzfall
version: "0.2.0"
slug: hertzfall
description: A live spectrum, noise log and sound alerts, from a microphone or a camera
arch:
  - aarch64
  - amd64
stage: experimental
audio: true
services:
  - mqtt:want
ingress: true
ingress_port: 8000
ingress_stream: true  # or the Supervisor would hold a whole upload in memory
panel_icon: mdi:waveform
ports:
  8000/tcp: null
ports_description:
  8000/tcp: The page and the API without Home Assistant. They need the token.
backup: cold  # the history is a database that is always being written

# Each option is the setting of the same name in docs/configuration.md.
options:
  source: []
  audio: false
  spl_offset: []
  allowed_hosts: []
  allowed_origins: []
schema:
  source:
    - str
  audio: bool
  spl_offset:
    - str
  allowed_hosts:
    - str
  allowed_origins:
    - str
  history_days: float(0.001,36500)?
  history_mb: float(1,10000000)?
  public_url: url?
  mqtt: password?
  mqtt_prefix: str?
  token: password?
  log_level: list(debug|info|warning|error)?
