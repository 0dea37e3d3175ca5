"""The browser page: static files, served as they are."""
