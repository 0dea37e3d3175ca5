"""A whole file or pipe at full speed, through the same DSP code as the live service."""
