"""The fixed parts of generated code, with lines that only some programs need."""

from __future__ import annotations

import re

from witness.program.model import Program


def tailored(template: str, program: Program, **more: bool) -> str:
    """Keep a line that ends in `@feature` only if the program has the feature, or in `@!feature` only if not."""
    features = {
        "controller": program.controller,
        "phase": program.phased,
        "memory": bool(program.memory),
        "history": program.phased or bool(program.memory),
        "real": program.real,
        **more,
    }
    kept = []
    for line in template.split("\n"):
        text, *marks = re.split(r" *@(?=!?[a-z]+(?: @|$))", line)
        if all(features[mark.lstrip("!")] != mark.startswith("!") for mark in marks):
            kept.append(text)
    return "\n".join(kept)
