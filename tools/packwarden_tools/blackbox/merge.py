"""Merging several dumps of one pack into one longer history."""

from collections.abc import Sequence
from dataclasses import replace

from packwarden_tools.blackbox.store import Store
from packwarden_tools.common.files import InputError


def merge(named: Sequence[tuple[str, Store]], same_pack: bool = False) -> Store:
    """The latest store gives the state and the figures. Without `same_pack`, a possible mismatch raises."""
    if len(named) == 1:
        return named[0][1]
    ordered = sorted(named, key=lambda item: _age(item[1]), reverse=True)
    latest_name, latest = ordered[0]
    merged = replace(latest, file_damage=[], unknown=[], notes=[], spans=[], damaged_spans=[])
    names: list[str] = []
    for name, store in ordered:
        if names and (mismatch := _mismatch(merged, store)):
            pair = f"{', '.join(names)} and {name}"
            if not same_pack:
                raise InputError(
                    f"{pair}: {mismatch}; read them one at a time, or add --same-pack if they are one pack's"
                )
            merged.notes.append(f"{pair} were merged on request: {mismatch}")
        names.append(name)
        written = {event.key for event in store.events if event.origin != "ram"}
        merged.events = [e for e in merged.events if e.origin != "ram" or e.key not in written]
        held = {event.key for event in merged.events}
        merged.add(event for event in store.events if event.origin != "ram" or event.key not in held)
        merged.serial = merged.serial or store.serial
        merged.description = merged.description or store.description
        merged.file_damage += [f"{name}: {damage}" for damage in store.file_damage]
        merged.notes += [f"{name}: {note}" for note in store.notes]
        merged.unknown += [replace(record, file=f"{name}: {record.file}") for record in store.unknown]
        merged.spans += store.spans
        merged.damaged_spans += store.damaged_spans
    merged.notes.append(f"{len(named)} sources were merged; the state and the figures are from {latest_name}")
    return merged


def _age(store: Store) -> tuple[object, ...]:
    last = max(store.keys, default=(0, 0))
    return store.boots, last, store.lifetime.powered_s if store.lifetime else 0, not store.recovered


def _mismatch(one: Store, other: Store) -> str | None:
    """Why the two stores may be from different packs, or None."""
    if one.serial and other.serial and one.serial != other.serial:
        return f"their serial numbers differ, {one.serial} and {other.serial}"
    shared = set(one.events) & set(other.events)
    ours, theirs = ({e.key for e in store.events if e.origin != "ram"} for store in (one, other))
    if clashes := (ours & theirs) - {event.key for event in shared}:
        boot, number = min(clashes)
        return f"they differ on event {number} of boot {boot}, so they are two packs' or one was erased"
    # Two packs may well boot alike, to the millisecond.
    alike = any(event.what != "boot" for event in shared) or (shared and one.events == other.events)
    if not (one.serial and other.serial) and not alike:
        return "neither a serial number nor a shared event shows that they are one pack's"
    return None
