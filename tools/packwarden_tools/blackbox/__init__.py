"""Reads a pack's black box. Written from docs/reference/store.md, and sharing no code with its writer."""

from packwarden_tools.blackbox.events import Event, Sample
from packwarden_tools.blackbox.store import Store, read_store

__all__ = ["Event", "Sample", "Store", "read_store"]
