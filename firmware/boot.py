"""Block every output, start the supervisor, and leave the REPL free with `pack` in it.

This is boot.py and not main.py because mpremote's soft reset skips main.py. The order matters:
a soft reset leaves the outputs as they were, so they are blocked before anything else can fail.
"""

from packwarden.outputs import Outputs

_outputs = Outputs()

from packwarden.supervisor import start

_supervisor = start(_outputs)

from packwarden.console import Pack

pack = Pack(_supervisor)
