"""The targets that were added through the API. Their addresses are secrets, and leave here only to be sent to."""

import asyncio
import secrets
from typing import TYPE_CHECKING

from pydantic import BaseModel

from ..common.data_folder import DataFolder
from ..common.errors import Conflict, UserError
from ..common.json_file import JsonFile
from ..config import Config
from .message import Undelivered
from .outbox import Outbox
from .services import check_address, service_of
from .target import Sources, Target

if TYPE_CHECKING:
    from .notify import Notifier

MAX_ADDED = 20
_PREFIX = "added-"


class _Stored(BaseModel):
    address: str


class AddedTargets:
    """One thread at a time may change it, which writes to the disk.

    A name is random, since a hash of the address would let a viewer test guesses at an ntfy topic.
    """

    def __init__(self, folder: DataFolder, config: Config) -> None:
        self.folder, self._config = folder, config
        self._file: JsonFile[_Stored] = JsonFile(folder, "targets.json", _Stored, key="targets", is_private=True)
        self._addresses = {_PREFIX + key: each.address for key, each in self._file.load().items()}  # replaced whole

    def __contains__(self, name: str) -> bool:
        return name in self._addresses

    def targets(self) -> list[Target]:
        return [self._target(name, address) for name, address in self._addresses.items()]

    def add(self, address: str) -> Target:
        """Check the address and store it, or raise UserError. From then on the folder is held, for the outbox."""
        address = address.strip()
        check_address(address)
        if len(self._addresses) >= MAX_ADDED:
            raise UserError(f"the limit of {MAX_ADDED} added targets has been reached", "limit-reached")
        from .plugins import canonical, check_server, checked_plugin

        check_server(checked_plugin(address), address)
        if canonical(address) in map(canonical, (*self._addresses.values(), *self._config.notify)):
            raise Conflict("there is already a target with that address")
        key = secrets.token_hex(4)
        self.folder.hold()
        self._file.save(key, _Stored(address=address))
        self._addresses = {**self._addresses, _PREFIX + key: address}
        return self._target(_PREFIX + key, address)

    def remove(self, name: str) -> None:
        self._file.save(name.removeprefix(_PREFIX), None)
        self._addresses = {each: address for each, address in self._addresses.items() if each != name}

    def _target(self, name: str, address: str) -> Target:
        """A stored address is checked again. One that no longer passes shows as failing, and can be removed."""

        def make_notifier() -> "Notifier":
            from .notify import Notifier
            from .plugins import checked_plugin

            try:
                return Notifier(checked_plugin(address), self._config.public_url, is_restricted=True)
            except UserError:
                raise Undelivered("its stored address is not allowed; remove it, and add it again") from None

        async def attempt(outbox: Outbox) -> None:
            await (await asyncio.to_thread(make_notifier)).run(outbox, name)

        async def deliver(outbox: Outbox, _: Sources) -> None:
            await outbox.persist(name, lambda: attempt(outbox))

        service = service_of(address)
        return Target(name, service.title if service else "Unknown service", deliver)
