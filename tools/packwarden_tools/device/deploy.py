"""Replacing the firmware, so that a cable pulled at any moment leaves the outputs blocked.

boot.py goes first and comes back last, by a rename. In between, a reset finds no firmware, which
blocks, and never a mixture of two versions.
"""

from collections.abc import Callable
from itertools import count

from packwarden_tools.board import Board
from packwarden_tools.build import compiled, firmware_sources
from packwarden_tools.device import pack, storage
from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import Port
from packwarden_tools.device.restarts import CheckFailedError, confirmed, restart, settled
from packwarden_tools.device.snapshot import Snapshot

_BOOT = "/boot.py"
_NEW_BOOT = f"{storage.FOLDER}/boot.new"
# While this file exists, a user_block is the work of a deploy, so the one that repairs it may lift it.
_OUR_BLOCK = f"{storage.FOLDER}/deploying"

# One command, so that a pulled cable cannot come between its steps.
_WITHDRAW = f"""{pack.FIND_PACK}import os
if block: pack.block()
if 'packwarden' not in os.listdir('/'): os.mkdir('{storage.FOLDER}')
if ours: open('{_OUR_BLOCK}', 'w').close()
elif 'deploying' in os.listdir('{storage.FOLDER}'): os.remove('{_OUR_BLOCK}')
if keep_as: os.rename('{_BOOT}', keep_as)
elif 'boot.py' in os.listdir('/'): os.remove('{_BOOT}')"""
# A power cut may have lifted the block already, and a flash write stalls the ticks.
_RELEASE = f"{pack.FIND_PACK}import os\npack.block()\nos.remove('{_OUR_BLOCK}')\npack.allow()"

_UNTOUCHED = "Nothing on the board was changed."
_INCOMPLETE = (
    "The deploy is unfinished: the outputs may stay blocked until you run `packwarden deploy` again."
)
_FAILED = "Its outputs are blocked. Mend that, and run `packwarden deploy` again."
_UNCONFIRMED = (
    "The new firmware is in place, but unconfirmed: run `packwarden status`, and if it is supervising "
    "but shows user_block, lift that with pack.allow() at the REPL."
)


def firmware_files(board: Board) -> dict[str, bytes]:
    """A fresh build, by each file's path on the device."""
    return {f"/{name}": data for name, data in compiled(firmware_sources(board)).items()}


class Deployment:
    """One attempt. Whatever ends it, its attributes say how far it came."""

    def __init__(
        self, board_name: str, files: dict[str, bytes], port: Port, tell: Callable[[str], None]
    ) -> None:
        self.port = port  # The reset may rename it.
        self.notes: list[str] = []
        self.snapshot: Snapshot | None = None  # of the new firmware
        self.left = _UNTOUCHED  # how the board is left if this stops now
        self._board_name = board_name
        self._files = {_NEW_BOOT if path == _BOOT else path: data for path, data in files.items()}
        self._tell = tell
        self._block_is_ours = False

    def run(self) -> None:
        """Raises DeviceError or CheckFailedError."""
        link, old = settled(self.port)
        with link:
            storage.check_interpreter(link, mpy_version=self._files[f"{storage.FOLDER}/board.mpy"][1])
            found = storage.survey(link, map(len, self._files.values()))
            self._withdraw(link, old, found)
            self._copy(link)
            link.run("import os\nos.rename(new, boot)", new=_NEW_BOOT, boot=_BOOT)
            self.left = _UNCONFIRMED
            self._tell("Restarting.")
            restart(link)
        try:
            link = confirmed(link.port, self._board_name, interrupt="main.py" in found.root)
        except CheckFailedError as error:
            self.snapshot = error.snapshot
            if self.snapshot and self.snapshot.state == "failed":
                self.left = _FAILED
            raise
        with link:
            self.port = link.port
            if self._block_is_ours:
                link.run(_RELEASE)
            self.snapshot = pack.read(link)
        if not self.snapshot.supervising:
            raise CheckFailedError(
                f"{self.port.name}: the pack came up, but its state is now {self.snapshot.state}"
            )
        if pack.USER_BLOCK in self.snapshot.faults:
            self._note("the pack was blocked before this deploy, and stays so; pack.allow() lifts that")

    def _note(self, note: str) -> None:
        self.notes.append(note)
        self._tell(f"Note: {note}.")

    def _withdraw(self, link: Link, old: Snapshot | None, found: storage.Survey) -> None:
        """Block the outputs, and take boot.py away."""
        running = old is not None and old.state != "failed"
        has_boot = "boot.py" in found.root
        was_free = old is not None and "faults" in old.model_fields_set and pack.USER_BLOCK not in old.faults
        # A whole, running pack may have been allowed and blocked again since the mark was made.
        unfinished = "deploying" in found.ours and not (running and has_boot)
        self._block_is_ours = was_free or unfinished
        if old and old.board and old.board != self._board_name:
            self._note(
                f"the pack ran the board {old.board}, and will now run {self._board_name}; if its pins "
                "differ, deploy the right one before you connect a load or a charger"
            )
        keep_as = None
        if has_boot and (found.root["boot.py"] or not storage.holds(link, _BOOT, self._files[_NEW_BOOT])):
            keep_as = next(f"/{name}" for n in count(1) if (name := f"boot.py.old{n}") not in found.root)
            self._note(f"the board's boot.py is not this build's; keeping it as {keep_as}")
        if "main.py" in found.root:
            self._note(
                "the board has a main.py, which runs after the supervisor starts; while it runs, status, "
                "clear and watch get no answer. Remove it unless you need it"
            )
        self.left = _INCOMPLETE
        link.run(_WITHDRAW, block=running, ours=self._block_is_ours, keep_as=keep_as)
        if running:
            self._tell("Blocked the outputs.")

    def _copy(self, link: Link) -> None:
        for path in storage.remove_all_but(link, [*self._files, _OUR_BLOCK]):
            self._tell(f"Removed the stale {path}")
        self._tell(f"Copying {len(self._files)} files, {sum(map(len, self._files.values())):,} bytes.")
        for path, data in self._files.items():
            storage.write(link, path, data)
        for path, data in self._files.items():
            if not storage.holds(link, path, data):
                raise CheckFailedError(
                    f"{link.port.name}: {path} has the wrong SHA-256 on the board; if that happens again, "
                    "suspect the cable or the flash"
                )
        self._tell("Verified each file's SHA-256.")
