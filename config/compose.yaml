# From the repository's root:
#
#   docker compose -f config/compose.yaml up -d --build
#   docker compose -f config/compose.yaml exec hertzfall cat /data/token
#
# Then open http://localhost:8000/?token=TOKEN. It plays a demo until you uncomment one of the three inputs.

name: hertzfall

services:
  hertzfall:
    build:
      context: ..
      dockerfile: config/Containerfile
      # args:
      #   USER_ID: "1000"  # for PulseAudio, what `id -u` prints
    restart: unless-stopped
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports:
      - "8000:8000"

    # A sound card:
    # devices: ["/dev/snd:/dev/snd"]
    # group_add: ["29"]  # the number that `getent group audio` prints on the host

    volumes:
      - data:/data
      # PulseAudio or PipeWire, with PULSE_SERVER below:
      # - ${XDG_RUNTIME_DIR}/pulse/native:/run/pulse/native

    environment:
      TZ: ${TZ:-UTC}  # for reports, and the hours of rules
      # HERTZFALL_ALLOWED_HOSTS: lab.local  # to reach it by the host's name, and not only by its address

      # A sound card:
      # HERTZFALL_SOURCE: mic:USB

      # PulseAudio or PipeWire:
      # PULSE_SERVER: unix:/run/pulse/native
      # HERTZFALL_SOURCE: mic

      # A camera:
      # HERTZFALL_SOURCE: yard=rtsp://user:password@camera.example.org/stream

volumes:
  data:
