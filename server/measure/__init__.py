"""One file for each measurement, declared once for its route and for `hertzfall analyse`."""
