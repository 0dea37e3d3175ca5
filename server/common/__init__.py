"""What every layer may use: errors, files, text, and the supervision of parts that break."""
