"""A network address of audio. It may hold a password or a key, so only its host is ever shown."""

from urllib.parse import urlsplit

from ..common.errors import UserError

SCHEMES = ("rtsp", "rtsps", "http", "https")


def is_address(text: str) -> bool:
    return text.lower().startswith(tuple(f"{scheme}:" for scheme in SCHEMES))


class Address:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
        except ValueError:
            host = None
        # With a stray / in the password, its start would be taken for a port, and shown.
        if not host or not url.isprintable() or (port and "@" in url and "@" not in parts.netloc):
            raise UserError(
                "this is not a valid address; it begins like rtsp://, and in a password / ? # are written %2F %3F %23"
            )
        self.scheme = parts.scheme
        self.url = parts.scheme + url[len(parts.scheme) :]
        self.shown = f"{parts.scheme}://{host}" + (f":{port}" if port else "")
