"""An evaluator for the expressions of `.smv` files and of propositions' names, independent of the writers."""

import math
import operator
import re
from fractions import Fraction
from functools import cache, reduce

TOKEN = re.compile(
    r"f'\d+/\d+|\d+(?:/\d+)?|@?(?:[^\W\d]\w*|\[[^][`]*\]|`(?:[^`]|``)*`)~?'?|<->|<=|>=|!=|\S",
)
LEVELS = {
    1: {"<->": operator.eq},
    3: {"|": operator.or_},
    4: {"&": operator.and_},
    5: {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    6: {"+": operator.add, "-": operator.sub},
    7: {"*": operator.mul},
}
BINARY = {symbol: (level, function) for level, alike in LEVELS.items() for symbol, function in alike.items()}
TRUTHS = {"TRUE": True, "FALSE": False, "true": True, "false": False}


@cache
def parse(text):
    """A function from a look-up of names to the expression's value. Precedence is that of nuXmv."""
    tokens = ["end of text", *reversed(TOKEN.findall(text))]
    result = _expression(tokens, 0)
    assert tokens == ["end of text"], text
    return result


def _expect(tokens, token):
    assert tokens.pop() == token


def _expression(tokens, least):
    left = _primary(tokens)
    while True:
        if tokens[-1] == "?" and least <= 2:
            tokens.pop()
            then = _expression(tokens, 0)
            _expect(tokens, ":")
            left = _cases([(left, then), (lambda _: True, _expression(tokens, 2))])
        elif BINARY.get(tokens[-1], (-1,))[0] >= least:
            level, rest = BINARY[tokens[-1]][0], []
            while BINARY.get(tokens[-1], (-1,))[0] == level:
                rest.append((BINARY[tokens.pop()][1], _expression(tokens, level + 1)))
            left = _chain(left, rest)
        else:
            return left


def _chain(first, rest):
    return lambda look: reduce(lambda total, link: link[0](total, link[1](look)), rest, first(look))


def _applied(function, operand):
    return lambda look: function(operand(look))


def _cases(arms):
    return lambda look: next(value(look) for guard, value in arms if guard(look))


def _primary(tokens):
    token = tokens.pop()
    if token == "(":
        inner = _expression(tokens, 0)
        _expect(tokens, ")")
        return inner
    if token in ("!", "-"):
        return _applied(operator.not_ if token == "!" else operator.neg, _primary(tokens))
    if token == "floor" and tokens[-1] == "(":
        return _applied(math.floor, _primary(tokens))
    if token == "case" and ";" in tokens:
        arms = []
        while tokens[-1] != "esac":
            guard = _expression(tokens, 0)
            _expect(tokens, ":")
            arms.append((guard, _expression(tokens, 0)))
            _expect(tokens, ";")
        tokens.pop()
        return _cases(arms)
    if token in TRUTHS or re.match(r"f'\d|\d", token):
        value = TRUTHS[token] if token in TRUTHS else Fraction(token.removeprefix("f'"))
        return lambda _: value
    name = re.sub(r"`((?:[^`]|``)*)`", lambda quoted: quoted[1].replace("``", "`"), token)
    return lambda look: look(name)


class Names:
    """Values by name, and definitions that are evaluated when they are first needed."""

    def __init__(self, values, definitions):
        self.values = dict(values)
        self.definitions = definitions

    def __call__(self, name):
        if name not in self.values:
            self.values[name] = parse(self.definitions[name])(self)
        return self.values[name]

    def of(self, text):
        return parse(text)(self)
