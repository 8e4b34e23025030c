"""Start Packwarden, and leave the REPL free with `pack` in it.

This is boot.py and not main.py because mpremote's soft reset skips main.py.
"""

import micropython

micropython.kbd_intr(-1)  # No Ctrl-C may cut the start short. The REPL turns it back on.

import packwarden_loader

pack = packwarden_loader.boot()
