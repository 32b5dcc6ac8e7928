"""Dotted keys, as `--set` and `Case.replace` take them."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dgvof.case.layers import Layer, Table, anchored, plain
from dgvof.errors import InputError

SOURCE = "overridden"


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split "KEY=VALUE". The value is TOML or else a string; none at all removes the key."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in --set time.end=0.5")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        pass
    try:
        return key, float(text)  # TOML has no ".5"
    except ValueError:
        return key, text or None


def override_layers(overrides: Mapping[str, Any]) -> list[Layer]:
    """The layers that put dotted keys into effect."""
    table: Table = {}
    for key, value in overrides.items():
        *parents, last = (part.strip(" \"'") for part in key.split("."))
        section = table
        for depth, parent in enumerate(parents):
            if depth == 1 and parents[0] == "boundary" and isinstance(section.get(parent), str):
                section[parent] = {"type": section[parent]}
            section = section.setdefault(parent, {})
            if not isinstance(section, dict):
                raise InputError(f"{key} contradicts the value given to {parent} before it.")
        section[last] = plain(value)
    # Side names are the user's own, so setting the whole table is the way to be rid of old ones.
    cleared = [Layer(SOURCE, {"boundary": None})] if "boundary" in overrides else []
    return [*cleared, Layer(SOURCE, anchored(table, Path()))]
