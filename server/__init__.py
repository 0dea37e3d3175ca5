"""The Hertzfall service. Its public faces are the command line and the HTTP API."""
