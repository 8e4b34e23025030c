"""`deploy`, `status`, `clear` and `watch`: the commands that talk to a pack."""

import typer

app = typer.Typer()
