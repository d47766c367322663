"""Replay logged queries on each back end: `python -m benchmarks.queries LOG_DIR...` prints a table.

Z3's parser reads the scripts. Rank queries are logged as their checks, and are replayed as such. The solver
asks few Horn and rank queries, so those of the conformance suite are added.
"""

import sys
import time
from pathlib import Path
from random import Random

import z3

from smtbridge import Bridge, Clause, Relation, Unknown
from smtbridge.decoding import decode
from smtbridge.routing import KINDS
from tests.smtbridge import test_conformance as suite
from theories import build
from theories.syntax import Sort, Var

BACK_ENDS = ("z3", "cvc5", "pysmt:z3")
MOST_OF_A_KIND = 150
SECONDS = 10


def variable(constant):
    return Var(constant.decl().name(), Sort(str(constant.sort()).lower()))


def view(node):
    if z3.is_true(node) or z3.is_false(node):
        return build.truth(z3.is_true(node))
    if z3.is_int_value(node) or z3.is_rational_value(node):
        return build.const(node.as_long() if z3.is_int_value(node) else node.as_fraction())
    if z3.is_const(node):
        return build.expr(variable(node))
    return "ite" if node.decl().kind() == z3.Z3_OP_ITE else node.decl().name(), node.children()


def read(node):
    return decode(node, view, lambda part: part.get_id())


def opened(node):
    """The variables and the body of a quantifier."""
    if not z3.is_quantifier(node):
        return [], node
    constants = [z3.Const(node.var_name(k), node.var_sort(k)) for k in range(node.num_vars())]
    return list(map(variable, constants)), z3.substitute_vars(node.body(), *reversed(constants))


def call(node):
    if not z3.is_app(node) or node.decl().kind() != z3.Z3_OP_UNINTERPRETED or node.decl().name()[0] not in "pf":
        return None
    arguments = list(map(variable, node.children()))
    return Relation(node.decl().name(), tuple(Var(str(k), var.sort) for k, var in enumerate(arguments)))(*arguments)


def clause(node):
    tail, head = opened(node)[1].children()
    body = call(tail.arg(0)) if z3.is_and(tail) else None
    return Clause(body, read(tail.arg(1) if body else tail), call(head))


def query(kind, path):
    """The name of the bridge's method, and its arguments."""
    assertions = list(z3.parse_smt2_file(str(path)))
    if kind == "chc":
        return kind, (list(map(clause, assertions)),)
    if kind == "qe":
        bound, body = opened(assertions[0])
        return kind, (bound, read(body))
    if kind == "enumerate":
        return kind, (read(assertions[0]), [read(definition.arg(1)) for definition in assertions[1:]])
    parts = list(map(read, assertions))
    return (kind, (parts,)) if kind == "interpolate" else ("sat", (build.conj(parts),))


def cost(name, queries):
    bridge, unknown = Bridge(name), 0
    bridge.sat(build.truth(True))
    start = time.process_time()
    for method, arguments in queries:
        try:
            getattr(bridge.limited(SECONDS), method)(*arguments)
        except Unknown:
            unknown += 1
    return f"{(time.process_time() - start) * 1000 / len(queries):.1f}" + (f" ({unknown} unknown)" if unknown else "")


def row(title, queries):
    print(f"| {title} | {len(queries)} |", " | ".join(cost(name, queries) for name in BACK_ENDS), "|", flush=True)


def main(directories):
    print("| query | replayed |", " | ".join(BACK_ENDS), "|")
    for kind in KINDS:
        paths = sorted(path for directory in directories for path in Path(directory).rglob(f"*-{kind}.smt2"))
        if paths:
            row(f"`{kind}`", [query(kind, path) for path in Random(0).sample(paths, min(len(paths), MOST_OF_A_KIND))])
    row("`chc`, from the suite", [("chc", (suite.counters(bad),)) for bad in suite.UNREACHED + suite.REACHED])
    row("`rank`, from the suite", [("rank", (loop,)) for loop in suite.LOOPS.values()])


if __name__ == "__main__":
    main(sys.argv[1:])
