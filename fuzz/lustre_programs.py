"""Random Lustre programs, their text in both dialects, and an interpreter that shares nothing with the reader.

An expression is a tuple that begins with its operator. The interpreter works on whole streams, as the language is
defined: the value of `pre e` at a step is that of `e` one step earlier. It has no state variables.
"""

import math
import operator
from fractions import Fraction
from typing import NamedTuple

COLOURS = ("Red", "Green", "Blue")
FIELDS = {"n": "int", "on": "bool", "hue": "colour"}
TYPES = ("bool", "bool", "int", "int", "real", "colour", "digit", "item", "row")
PRELUDE = """
type item = struct {n : int; on : bool; hue : colour}; -- used before it is declared
type colour = enum {Red, Green, Blue};
type digit = subrange [0, 2] of int;
(* two *) const K = 1 + 1; /* constants */ const HALF : real = 0.5;
"""
LEVELS = {"->": 1, "=>": 2, "or": 3, "xor": 3, "and": 4, "+": 6, "-": 6, "*": 7, "/": 7, "div": 7, "mod": 7}
LEVELS |= dict.fromkeys(("<", "<=", ">", ">=", "=", "<>"), 5)
BINARY = {
    "=>": lambda a, b: not a or b,
    "or": operator.or_,
    "xor": operator.ne,
    "and": operator.and_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "div": lambda a, b: (a - a % abs(b)) // b,
    "mod": lambda a, b: a % abs(b),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
UNARY = {"not": operator.not_, "negate": operator.neg, "real": Fraction, "floor": math.floor}


class Node(NamedTuple):
    name: str
    inputs: dict
    outputs: dict
    locals: dict
    equations: list
    """Pairs of a tuple of names and an expression."""
    asserts: list


def random_value(rng, type):
    match type:
        case "item":
            return {field: random_value(rng, inner) for field, inner in FIELDS.items()}
        case "row":
            return [random_value(rng, "int") for _ in range(3)]
        case "bool":
            return rng.random() < 0.5
        case "real":
            return Fraction(rng.randint(-8, 8), 4)
    return rng.randint(-4, 4) if type == "int" else rng.randrange(3)


class Maker:
    """Makes well-typed programs without cycles, in which no `pre` is read before it has a value."""

    def __init__(self, rng):
        self.rng = rng
        self.nodes = {}

    def program(self):
        """The last node is the main one. Its results are guarantees, and its inputs called `e...` the environment's."""
        for index in range(self.rng.randint(0, 3)):
            self.node(f"helper{index}", self.declare("a", 1, 3), self.declare("r", 1, 2))
        inputs = self.declare("e", 1, 3) | self.declare("c", 1, 3)
        self.node("top", inputs, {f"ok{index}": "bool" for index in range(3)})
        return self.nodes

    def declare(self, prefix, least, most, types=TYPES):
        if prefix in "arv":
            types = [type for type in types if type != "digit"]
        return {f"{prefix}{index}": self.rng.choice(types) for index in range(self.rng.randint(least, most))}

    def node(self, name, inputs, outputs):
        rng, local = self.rng, self.declare("v", 0, 3)
        callee = rng.choice([None, *(node for node in self.nodes.values() if len(node.outputs) > 1)])
        results = {f"w{index}": type for index, type in enumerate(callee.outputs.values())} if callee else {}
        self.all, self.known, equations = inputs | local | outputs | results, dict(inputs), []
        if callee:
            equations.append((tuple(results), self.call(callee, self.known, 2, 0)))
            self.known |= results
        for target, type in (local | outputs).items():
            equations.append(((target,), self.expression(type, self.known, 4, 0)))
            self.known[target] = type
        rng.shuffle(equations)
        asserts = [self.expression("bool", self.known, 2, 0) for _ in range(rng.random() < 0.3)]
        self.nodes[name] = Node(name, inputs, outputs, local | results, equations, asserts)

    def call(self, node, names, depth, guarded):
        """The callee reads its arguments in every step, so no guard around the call covers them."""
        arguments = (self.expression(type, self.known, depth - 1, 0) for type in node.inputs.values())
        return ("call", node.name, *arguments)

    def expression(self, type, names, depth, guarded):
        """`guarded` is 1 where the value is not needed in the first step."""
        rng = self.rng

        def sub(inner=type):
            return self.expression(inner, names, depth - 1, guarded)

        if depth <= 0 or rng.random() < 0.1:
            fitting = [name for name, own in names.items() if own == type or (own, type) == ("digit", "int")]
            return ("name", rng.choice(fitting)) if fitting and rng.random() < 0.85 else self.constant(type)
        if guarded and rng.random() < 0.4:
            return ("pre", self.expression(type, self.all, depth - 1, 0))
        options = [
            lambda: ("if", sub("bool"), sub(), sub()),
            lambda: ("->", sub(), self.expression(type, names, depth - 1, 1)),
            lambda: ("->", sub(), ("pre", self.expression(type, self.all, depth - 1, 0))),
        ]
        callees = [node for node in self.nodes.values() if list(node.outputs.values()) == [type]]
        options += [lambda: self.call(rng.choice(callees), names, depth, guarded)] * (2 * bool(callees))
        options += [lambda f=field: ("field", sub("item"), f) for field, inner in FIELDS.items() if inner == type]
        digits = [("name", name) for name, own in names.items() if own == "digit"]
        index = rng.choice([("int", rng.randrange(3)), *digits])
        if type == "bool":
            number, alike = rng.choice(("int", "real")), rng.choice(TYPES).replace("digit", "int")
            options += [
                lambda: ("not", sub()),
                *[lambda: (rng.choice(("and", "or", "xor", "=>")), sub(), sub())] * 3,
                *[lambda: (rng.choice(("<", "<=", ">", ">=")), sub(number), sub(number))] * 3,
                *[lambda: (rng.choice(("=", "<>")), sub(alike), sub(alike))] * 2,
            ]
        if type in ("int", "real"):
            options += [
                *[lambda: (rng.choice("+-"), sub(), sub())] * 2,
                lambda: ("negate", sub()),
                lambda: ("*", *rng.sample([sub(), self.constant(type)], 2)),
            ]
        if type == "int":
            divisor = rng.choice((("int", 2), ("int", 3), ("negate", ("int", 3)), ("name", "K")))
            options += [
                lambda: (rng.choice(("div", "mod")), sub(), divisor),
                lambda: ("floor", sub("real")),
                lambda: ("index", sub("row"), index),
            ]
        if type == "real":
            options += [lambda: ("real", sub("int")), lambda: ("/", sub(), ("decimal", Fraction(3, 2)))]
        if type == "item":
            field = rng.choice(list(FIELDS))
            options += [
                lambda: ("record", *map(sub, FIELDS.values())),
                lambda: ("with field", sub(), field, sub(FIELDS[field])),
            ]
        if type == "row":
            options += [
                lambda: ("array", sub("int"), sub("int"), sub("int")),
                lambda: ("with", sub(), index, sub("int")),
            ]
        return rng.choice(options)()

    def constant(self, type):
        rng = self.rng
        match type:
            case "item":
                return ("record", *map(self.constant, FIELDS.values()))
            case "row":
                return ("array", *(self.constant("int") for _ in range(3)))
            case "bool":
                return ("truth", rng.random() < 0.5)
            case "colour":
                return ("name", rng.choice(COLOURS))
            case "real":
                return rng.choice((("name", "HALF"), ("decimal", Fraction(rng.randrange(9), 4))))
        return rng.choice((("name", "K"), ("int", rng.randrange(5))))


def show(tree, level=0):
    """With only the parentheses that an operand of an operator of that level needs."""
    match tree:
        case ("name" | "int", text):
            return str(text) if level < 10 or tree[0] == "name" else f"({text})"
        case ("truth", value):
            return str(value).lower()
        case ("decimal", value):
            return f"{float(value):.2f}"
        case ("call", name, *arguments):
            return f"{name}({', '.join(map(show, arguments))})"
        case ("real" | "floor" as cast, operand):
            return f"{cast}({show(operand)})"
        case ("record", *values):
            return f"item {{{'; '.join(f'{f} = {show(x)}' for f, x in reversed([*zip(FIELDS, values, strict=True)]))}}}"
        case ("array", *values):
            return f"[{', '.join(map(show, values))}]"
        case ("field", whole, field):
            return f"{show(whole, 10)}.{field}"
        case ("with field", whole, field, value):
            return f"{show(whole, 10)}{{{field} := {show(value)}}}"
        case ("index", whole, index):
            return f"{show(whole, 10)}[{show(index)}]"
        case ("with", whole, index, value):
            return f"{show(whole, 10)}[{show(index)} := {show(value)}]"
        case ("if", *parts):
            own, text = 0, "if {} then {} else {}".format(*map(show, parts))
        case ("pre" | "not" | "negate" as prefix, operand):
            own, text = 8, f"{prefix.replace('negate', '-')} {show(operand, 8)}"
        case (infix, left, right):
            own, rightwards = LEVELS[infix], infix in ("->", "=>")
            text = f"{show(left, own + rightwards)} {infix} {show(right, own + (not rightwards))}"
    return text if own >= level else f"({text})"


def _typed(declared, kind2):
    return "; ".join(
        f"{name} : {type.replace('row', 'int^3' if kind2 else 'int[3]')}" for name, type in declared.items()
    )


def _node(node, kind2, annotations=""):
    lines = [f"node {node.name}({_typed(node.inputs, kind2)}) returns ({_typed(node.outputs, kind2)});"]
    lines += [f"var {_typed(node.locals, kind2)};"] if node.locals else []
    lines += ["let", *(f"  {', '.join(names)} = {show(value)};" for names, value in node.equations)]
    lines += [f"  assert {show(claim)};" for claim in node.asserts]
    return "\n".join([*lines, annotations, "tel" if kind2 else "tel;"])


def text(nodes, kind2):
    *helpers, top = nodes.values()
    theirs = {name: type for name, type in top.inputs.items() if name[0] == "e"}
    ours = {name: type for name, type in top.inputs.items() if name[0] != "e"}
    parts = [PRELUDE, *(_node(node, kind2) for node in helpers)]
    if not kind2:
        claims = "".join(f"--%PROPERTY {name};\n" for name in top.outputs)
        return "\n".join([*parts, _node(top, False, f"{claims}--%REALIZABLE {', '.join(theirs)};")])
    ghosts, header = top.locals | top.outputs, f"({_typed(theirs, True)}) returns ({_typed(ours, True)});"
    parts += [f"contract spec{header}", "let"]
    for names, value in top.equations:
        parts.append(f"  var {_typed({name: ghosts[name] for name in names}, True)} = {show(value)};")
    parts += [f"  assume {show(claim)};" for claim in top.asserts]
    parts += [*(f"  guarantee {name};" for name in top.outputs), "tel", f"node imported top{header}"]
    return "\n".join([*parts, f"(*@contract import spec({', '.join(theirs)}) returns ({', '.join(ours)}); *)"])


class Call:
    """One call of a node. `argument(name, step)` gives its inputs."""

    def __init__(self, nodes, node, argument):
        self.nodes, self.node, self.argument = nodes, node, argument
        self.definitions = {name: (k, value, names) for names, value in node.equations for k, name in enumerate(names)}
        self.values, self.calls = {}, {}
        for tree in [*(value for _, value in node.equations), *node.asserts]:
            self.find_calls(tree)

    def find_calls(self, tree):
        if tree[0] == "call":
            callee = self.nodes[tree[1]]
            actual = dict(zip(callee.inputs, tree[2:], strict=True))
            self.calls[id(tree)] = Call(self.nodes, callee, lambda name, step: self.value(actual[name], step))
        for operand in tree[1:]:
            if isinstance(operand, tuple):
                self.find_calls(operand)

    def assumed(self, step):
        own = all(self.value(claim, step) for claim in self.node.asserts)
        return own and all(call.assumed(step) for call in self.calls.values())

    def variable(self, name, step):
        if (name, step) not in self.values:
            if name in self.node.inputs:
                found = self.argument(name, step)
            else:
                index, tree, names = self.definitions[name]
                found = self.results(tree, step)[index] if len(names) > 1 else self.value(tree, step)
            self.values[name, step] = found
        return self.values[name, step]

    def results(self, tree, step):
        call = self.calls[id(tree)]
        return [call.variable(name, step) for name in call.node.outputs]

    def value(self, tree, step):
        assert step >= 0
        match tree:
            case ("name", name):
                constants = {"K": 2, "HALF": Fraction(1, 2)} | {colour: k for k, colour in enumerate(COLOURS)}
                return constants[name] if name in constants else self.variable(name, step)
            case ("int" | "truth" | "decimal", value):
                return value
            case ("pre", operand):
                return self.value(operand, step - 1)
            case ("->", first, later):
                return self.value(later if step else first, step)
            case ("call", *_):
                return self.results(tree, step)[0]
        kind, *values = (self.value(x, step) if isinstance(x, tuple) else x for x in tree)
        match kind, values:
            case "if", (condition, then, otherwise):
                return then if condition else otherwise
            case "record", _:
                return dict(zip(FIELDS, values, strict=True))
            case "array", _:
                return values
            case "field" | "index", (whole, key):
                return whole[key]
            case "with field", (whole, key, new):
                return whole | {key: new}
            case "with", (whole, key, new):
                return [*whole[:key], new, *whole[key + 1 :]]
        return (UNARY | BINARY)[kind](*values)
