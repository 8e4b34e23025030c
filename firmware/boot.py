"""Block every output, start the supervisor, and leave the REPL free with `pack` in it.

This is boot.py and not main.py because mpremote's soft reset skips main.py. The order matters:
a soft reset leaves the outputs as they were, so they are blocked before anything else can fail.
"""

import micropython

micropython.kbd_intr(-1)  # No Ctrl-C may cut the start short. The REPL turns it back on.

from packwarden.outputs import Outputs

_outputs = Outputs()

from packwarden.startup import start

pack = start(_outputs)
