"""Random formulas as plain tuples, and their truth on a lasso, straight from the definitions in the manual."""

from functools import cache

FUTURE, PAST = ("X", "F", "G", "U", "W", "R"), ("Y", "O", "H", "S")
BINARY = ("&&", "||", "->", "U", "W", "R", "S")


def random_formula(dice, names, depth, operators=(*FUTURE, *PAST), longest=0):
    """A name, or `(operator, bounds, *operands)`. No operator of the future stands below one of the past."""
    if not depth or dice.random() < 0.1:
        return dice.choice(names)
    operator = dice.choice(dice.choice((operators, operators, ("!", "&&", "||", "->"))))
    below = [x for x in operators if x in PAST] if operator in PAST else operators
    operands = [random_formula(dice, names, depth - 1, below, longest) for _ in range(1 + (operator in BINARY))]
    bounds = ()
    if longest and operator in "XFGYOH" and dice.random() < 0.6:
        high = dice.randint(0, longest)
        bounds = (high,) if operator in "XY" else (dice.choice((0, dice.randint(0, high))), high)
    return (operator, bounds, *operands)


def written(formula):
    if isinstance(formula, str):
        return formula
    operator, bounds, *operands = formula
    if operator in BINARY:
        return f"({written(operands[0])} {operator} {written(operands[1])})"
    return f"({operator}{str(list(bounds)).replace(', ', ':') if bounds else ''} {written(operands[0])})"


def random_lasso(dice, names, longest=3):
    """A stem and a loop. Each name has its own bias, so that long runs of one value occur."""
    bias = {name: dice.choice((0.15, 0.5, 0.85)) for name in names}
    return [[{x: dice.random() < bias[x] for x in names} for _ in range(dice.randint(k, longest))] for k in (0, 1)]


def holds(formula, stem, loop):
    def memory(formula):
        """After so many steps and laps, what the past operators say repeats with the loop."""
        if isinstance(formula, str):
            return 0
        operator, bounds, *operands = formula
        return max(map(memory, operands)) + (max(bounds, default=len(loop)) if operator in PAST else 0)

    settled = len(stem) + memory(formula)

    @cache
    def at(formula, now):
        if now >= settled + len(loop):
            return at(formula, now - len(loop))
        if isinstance(formula, str):
            return (stem[now] if now < len(stem) else loop[(now - len(stem)) % len(loop)])[formula]
        operator, bounds, a, b = (*formula, formula[2])[:4]
        bounds = bounds or ((1,) if operator in "XY" else ())
        if bounds:
            distances = range(bounds[0], bounds[-1] + 1)
            steps = [now + k for k in distances] if operator in FUTURE else [now - k for k in distances if k <= now]
        else:
            steps = range(now, max(now, settled) + len(loop)) if operator in FUTURE else range(now, -1, -1)
        match operator:
            case "!":
                return not at(a, now)
            case "&&":
                return at(a, now) and at(b, now)
            case "||" | "->":
                return at(a, now) == (operator == "||") or at(b, now)
            case "X" | "F" | "Y" | "O":
                return any(at(a, step) for step in steps)
            case "G" | "H":
                return all(at(a, step) for step in steps)
            case "R":
                return next((at(b, step) for step in steps if at(a, step) or not at(b, step)), True)
        return next((at(b, step) for step in steps if at(b, step) or not at(a, step)), operator == "W")

    return at(formula, 0)
