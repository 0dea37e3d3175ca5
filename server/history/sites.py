"""Where and with what each source measures, for the head of its reports."""

import threading
from typing import Annotated

from pydantic import AfterValidator, Field

from ..common.data_folder import DataFolder
from ..common.errors import printable
from ..common.json_file import JsonFile
from ..model.strict import Strict

MAX_SITE_CHARACTERS = 200

SiteText = Annotated[
    str, Field(max_length=MAX_SITE_CHARACTERS), AfterValidator(lambda text: printable(" ".join(text.split())))
]


class Site(Strict):
    place: SiteText = Field("", description="Such as an address and a room.")
    microphone: SiteText = ""
    position: SiteText = Field("", description="Such as its height, and whether the window was open.")


class Sites:
    """Any thread may call it, but not the event loop."""

    def __init__(self, folder: DataFolder) -> None:
        self._file: JsonFile[Site] = JsonFile(folder, "sites.json", Site)
        self._lock = threading.Lock()

    def check(self) -> None:
        """Have any damage reported now."""
        self._file.load()

    def of(self, source: str) -> Site:
        return self._file.load().get(source, Site())

    def change(self, source: str, changes: Site) -> Site:
        """A field that was not given stays as it is."""
        with self._lock:
            site = self.of(source).model_copy(update=changes.model_dump(exclude_unset=True))
            self._file.save(source, site if site != Site() else None)
        return site
