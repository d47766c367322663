"""What a certificate says it is, and for which problem."""

from __future__ import annotations

from typing import Any

from games.problem import Problem

FORMAT = "infsynth-certificate"
VERSION = 2
"""Version 1 has neither a view nor parts, and is read as it is."""


def signature(problem: Problem) -> dict[str, Any]:
    """What a certificate refers to by name or by index."""
    groups = {"inputs": problem.inputs, "outputs": problem.outputs, "state": problem.state}
    found: dict[str, Any] = {
        group: sorted(f"{var.name}{var.tag}: {var.sort.value}" for var in members) for group, members in groups.items()
    }
    return found | {"locations": sorted(problem.location), "transitions": len(problem.transitions)}
