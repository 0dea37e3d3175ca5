"""Many machines behind one page, over NATS. Hubs hold no state, and only spectra and results travel."""
