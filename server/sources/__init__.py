"""Where audio comes from. A new kind is one module here and one line in `spec`."""
