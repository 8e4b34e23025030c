"""Keeping the outputs blocked while a deploy writes, or has a user's program stopped.

An erase stops the ticks and the alarms alike. A stopped program leaves its pins and its PWM as they were.
"""

from packwarden_tools.device.link import Link
from packwarden_tools.device.pack import FIND_PACK

# A pack that failed to start has no hold, and blocks anyway. One whose snapshot is broken must still be
# replaceable, and the loop's jump has by then run the tick that takes the request.
_HOLD = f"""{FIND_PACK}if pack:
 if hasattr(pack, '_hold_for_update'): pack._hold_for_update()
 for _ in range(9):
  try:
   now = pack.snapshot()
   if now['state'] != 'supervising' or 'updating' in now['faults']: break
  except Exception: break
 else: raise RuntimeError('the outputs did not block, so nothing is written')
"""


def held(code: str) -> str:
    """`code`, preceded by a renewal of the hold. They are one command, so the hold cannot lapse between."""
    return _HOLD + code


def renew(link: Link) -> None:
    """Renew the hold. Errors are ignored, since a broken release must still be replaceable."""
    link.run(f"{FIND_PACK}try: pack._hold_for_update()\nexcept Exception: pass")


def end(link: Link) -> None:
    """End the hold without waiting for it to lapse."""
    link.run(f"{FIND_PACK}pack._end_update_hold()")


def close(link: Link) -> None:
    """Have the black box write all that waits, before a reset."""
    link.run(f"{FIND_PACK}if hasattr(pack, '_close_for_update'): pack._close_for_update()")
