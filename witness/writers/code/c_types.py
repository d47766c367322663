"""The types of a generated C file. `$p` and `$P` stand for its prefix."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from games.text.names import Scope
from theories.syntax import Sort, Var
from witness.program.model import Program, chosen_state
from witness.writers.names import enum_names, followed, memory_names, quotation, remark

TYPES = {Sort.BOOL: "bool", Sort.INT: "int64_t", Sort.REAL: "${p}_ratio"}
# Keywords of C and C++, and the macros that a member's name is likely to meet.
_RESERVED = re.compile(
    """auto break case char const continue default do double else enum extern float for goto if inline int long register
    restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm typeof
    typeof_unqual alignas alignof bool true false constexpr nullptr static_assert thread_local and or not xor compl
    bitand bitor and_eq or_eq not_eq xor_eq catch class delete explicit export friend mutable namespace new operator
    private protected public template this throw try typeid typename using virtual errno stdin stdout stderr complex
    imaginary noreturn linux unix i386 NULL EOF NAN INFINITY BUFSIZ NDEBUG u?int[0-9]+_t [A-Z0-9_]+_(MAX|MIN|WIDTH)
    [A-Z0-9_]+_(HEADER_ONLY|DECLARED|DOUBLE)""".replace("\n   ", "").replace(" ", "|")
)
_CONSTANTS = re.compile(r"OK|OVERFLOW|ILLEGAL|DECLARED|HEADER_ONLY|DOUBLE|AT_\w*[^_]")
_PATH = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*|\[(0|[1-9][0-9]{0,5})\]){1,8}", re.ASCII)

Tree: TypeAlias = "Var | dict[str | int, Tree]"
"""A variable, or the fields of a record, or the elements of an array."""


def comment(text: str) -> str:
    return f"/* {remark(text).replace('$', '$$')} */"


def _grown(variables: Sequence[Var], names: Mapping[Var, str]) -> dict[str | int, Tree]:
    """Names such as `a.b` and `a[0]` are paths, unless they do not make whole records and arrays."""
    roots: dict[str, list[Var]] = {}
    for var in variables:
        name = names.get(var, var.name)
        roots.setdefault(re.split(r"[.[]", name)[0] if _PATH.fullmatch(name) else name, []).append(var)
    tree: dict[str | int, Tree] = {}
    for root, alike in roots.items():
        paths = {
            var: re.findall(r"\w+", var.name)[1:] for var in alike if var not in names and _PATH.fullmatch(var.name)
        }
        nested = _nested(paths) if len(paths) == len(alike) else None
        tree |= {root: nested} if nested else {names.get(var, var.name): var for var in alike}
    return tree


def _nested(paths: Mapping[Var, Sequence[str]]) -> Tree | None:
    if not all(paths.values()):
        return next(iter(paths)) if len(paths) == 1 else None
    parts: dict[str | int, dict[Var, Sequence[str]]] = {}
    for var, (first, *rest) in paths.items():
        parts.setdefault(int(first) if first.isdigit() else first, {})[var] = rest
    tree = {key: part for key, inner in parts.items() if (part := _nested(inner))}
    array = tree.keys() == set(range(len(tree))) and len(set(map(_shape, tree.values()))) == 1
    return tree if len(tree) == len(parts) and (array or all(isinstance(key, str) for key in tree)) else None


def _shape(tree: Tree) -> object:
    return tree.sort if isinstance(tree, Var) else tuple((key, _shape(part)) for key, part in tree.items())


def _members(tree: dict[str | int, Tree]) -> dict[str | int, str]:
    spelt = Scope(_RESERVED.fullmatch).declare(Var(str(key), Sort.BOOL) for key in tree)
    return {key: spelt[Var(str(key), Sort.BOOL)] for key in tree}


def _paths(tree: Tree, path: str) -> Iterator[tuple[Var, str]]:
    if isinstance(tree, Var):
        yield tree, path.removeprefix(".")
        return
    for key, member in _members(tree).items():
        yield from _paths(tree[key], f"{path}[{key}]" if isinstance(key, int) else f"{path}.{member}")


class Types:
    def __init__(self, program: Program) -> None:
        self._problem = problem = program.problem
        places = Scope(lambda _: False).declare(Var(name, Sort.BOOL) for name in problem.location)
        self.places = {var.name: f"${{P}}_AT_{name}" for var, name in places.items()}
        self.constants = {x: f"${{P}}_{name}" for x, name in enum_names(program, Scope(_CONSTANTS.fullmatch)).items()}
        self.reported = chosen_state(problem) if program.controller else ()
        structs = {"inputs": problem.inputs, "outputs": (*problem.outputs, *self.reported), "state": problem.state}
        structs["memory"] = tuple(cell.var for cell in program.memory)
        self._cells = memory_names(program)
        self._trees = {kind: _grown(variables, self._cells) for kind, variables in structs.items()}
        self.paths = {kind: dict(_paths(tree, "")) for kind, tree in self._trees.items()}
        """For each structure, how to reach each of its variables."""
        self._notes = {var: quotation(requirement)[0] for var, requirement in followed(program).items()}
        self._notes |= {var: ", ".join(names.values()) for var, names in problem.enums.items()}

    def _fields(self, tree: dict[str | int, Tree], notes: Mapping[Var, str]) -> Iterator[str]:
        for key, member in _members(tree).items():
            part, sizes = tree[key], ""
            while isinstance(part, dict) and 0 in part:
                sizes, part = f"{sizes}[{len(part)}]", part[0]
            if isinstance(part, Var):
                said = [str(key)] * (member != key) + [x[part] for x in (notes, self._notes) if part in x]
                yield f"    {TYPES[part.sort]} {member}{sizes};" + f" {comment('; '.join(said))}" * bool(said)
            else:
                yield from (
                    "    struct {",
                    *(f"    {x}" for x in self._fields(part, notes)),
                    f"    }} {member}{sizes};",
                )

    def declarations(self) -> list[str]:
        places = [
            f"    {constant}," + f" {comment(name)}" * (constant.partition("_AT_")[2] != name)
            for name, constant in ((name, self.places[name]) for name in self._problem.location)
        ]
        blocks = ["\n".join(["typedef enum {", *places, "} ${p}_location;"])]
        if self.constants:
            blocks.append("\n".join(["enum {", *(f"    {x} = {k}," for (_, k), x in self.constants.items()), "};"]))
        for kind, tree in self._trees.items():
            notes = dict.fromkeys(self.reported, "its value after the step") if kind == "outputs" else {}
            if tree or kind != "memory":
                lines = list(self._fields(tree, notes)) or ["    char none; /* C has no empty structures. */"]
                blocks.append("\n".join(["typedef struct {", *lines, f"}} ${{p}}_{kind};"]))
        return blocks
