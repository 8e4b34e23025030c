"""A whole deploy: the checks before it, the restart, and the outcome of the new release's trial."""

from collections.abc import Mapping

from packwarden_tools.device import hold, pack, storage
from packwarden_tools.device.deploy import Progress, install
from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import CheckFailedError, DeviceError, Port
from packwarden_tools.device.restarts import Session
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.device.text import plain
from packwarden_tools.image import build

_UNCONFIRMED = "The new release is in place, but unconfirmed: run `packwarden status`."
_ON_TRIAL = "The pack keeps the new release or falls back by itself: `packwarden status` shows which."
_BLOCKED = "Its outputs are blocked. Fix that, and run `packwarden deploy` again."
_RUNS = "The new release is in place, and supervises."


class Deployment:
    """One attempt to deploy. However it ends, its attributes and `progress` say how far it came."""

    def __init__(self, board_name: str, files: Mapping[str, bytes], port: Port, progress: Progress) -> None:
        self.port = port  # The reset may rename it.
        self.snapshot: Snapshot | None = None  # of what runs afterwards
        self._board_name = plain(board_name)
        self._files = files
        self._progress = progress

    def run(self, force: bool = False, serial: str | None = None) -> None:
        """Raises DeviceError or CheckFailedError."""
        progress = self._progress
        session = Session(Link(self.port, interrupt=True), holds=True)
        try:
            old = session.wait_until_stable(progress.tell)
            _check_replaceable(session.link, old)
            mpy_version = self._files[build.LOADER][1]
            storage.check_interpreter(session.link, mpy_version, progress.note)
            found = storage.survey(session.link)
            self._check_board(session.link, old, found, force)
            session.interrupt = "/main.py" in found.sizes
            if session.interrupt:
                progress.note(
                    "the board has a main.py, which runs after the supervisor starts; while it occupies the "
                    "REPL, status, clear, log and watch get no answer"
                )
            trial = install(session.link, self._files, progress)
            progress.tell("Restarting.")
            session.restart()
            progress.left = _ON_TRIAL if trial else _UNCONFIRMED
            try:
                self.snapshot = session.wait_for_start(progress.tell)
                self._check_outcome(session, trial)
            except (CheckFailedError, DeviceError):
                if serial is not None:
                    progress.note(f"--serial {serial!r} was not stored; give it again with the next deploy")
                raise
            progress.left = _RUNS
            progress.tell("The pack has kept the new release." if trial else "The release is installed.")
            self._finish(session, serial)
        finally:
            self.port = session.link.port
            session.close(progress.note)

    def _check_board(self, link: Link, old: Snapshot | None, found: storage.Survey, force: bool) -> None:
        before = old.board if old else None
        if before is None and storage.RELEASE in found.sizes and (before := storage.built_for(link)) is None:
            self._progress.note(f"cannot tell which board the pack's {storage.RELEASE} was built for")
        if before is None or before == self._board_name:
            return
        if not force:
            raise DeviceError(
                f"{link.port.name}: the pack's firmware is for the board {before}, and this release is for "
                f"{self._board_name}; deploy the right board, or give --force if the wiring fits"
            )
        self._progress.note(
            f"the board changes from {before} to {self._board_name}. The calibration and lockouts are kept: "
            "calibrate again if the parts differ, and check the pins before you connect a load or a charger"
        )

    def _check_outcome(self, session: Session, trial: bool) -> None:
        """Raise unless the new release runs. Check the files, since the old release may have the same id."""
        link, now = session.link, self.snapshot
        sizes = storage.survey(link).sizes
        rollback = now.rollback if now else None
        if now and now.state == pack.UNREADABLE:
            self.snapshot = None
            why = "the pack's report cannot be read"
        elif storage.NEW in sizes:
            self._progress.left = _what_runs(now)
            why = f"the pack did not try {storage.NEW}; check that its flash is not full, and deploy again"
        elif trial and (
            rollback
            or storage.TRIAL in sizes
            or storage.RELEASE not in sizes
            or not storage.matches(link, storage.RELEASE, self._files[build.RELEASE])
        ):
            if not rollback and storage.TRIAL_FAILURE in sizes:
                rollback = storage.read_start(link, storage.TRIAL_FAILURE)
            self._progress.left = _what_runs(now)
            why = f"the update was rolled back after {session.crash or rollback or 'a failure or a reset'}"
        elif now is None or not now.supervising or now.failure:
            self._progress.left = "Fix that, and deploy again." if now and now.supervising else _BLOCKED
            cause = now.failure or f"its state is {now.state}" if now else "boot.py did not start it"
            why = f"the pack did not come up: {cause}"
        elif now.board != self._board_name:
            why = f"the pack runs {now.board}, not {self._board_name}; check --port"
        else:
            return
        raise CheckFailedError(f"{link.port.name}: {why}")

    def _finish(self, session: Session, serial: str | None) -> None:
        if serial is not None:
            pack.set_serial(session.link, serial)
        hold.end(session.link)
        self.snapshot = now = pack.read(session.link)
        if not now.supervising:
            self._progress.left = _UNCONFIRMED
            raise CheckFailedError(f"{session.link.port.name}: the pack came up, but is now {now.state}")
        if pack.USER_BLOCK in now.faults:
            self._progress.note(
                "the pack was blocked before this deploy, and stays so; pack.allow() lifts that"
            )


def _check_replaceable(link: Link, old: Snapshot | None) -> None:
    """Firmware that is not a release.zip cannot be asked to hold its outputs while the flash is written."""
    if old and old.state != pack.UNREADABLE and "release" not in old.raw:
        raise DeviceError(
            f"{link.port.name}: this pack runs loose files in /packwarden, which deploy cannot replace while "
            "they run; disconnect any load and charger, run `mpremote resume rm :boot.py + reset`, and "
            "deploy again"
        )


def _what_runs(now: Snapshot | None) -> str:
    if now is None:
        return f"The release before it does not start either. {_BLOCKED}"
    before = f"release before it, {now.release} for {now.board},"
    if now.supervising:
        return f"The {before} is supervising."
    return f"The {before} is not running either: {now.failure or now.state}. {_BLOCKED}"
