"""`emulate`: a virtual pack on a loopback port."""

import typer

app = typer.Typer()
