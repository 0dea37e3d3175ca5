"""Running under systemd: the unit, its private settings, and the commands that manage it."""
