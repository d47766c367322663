"""Concrete steps of a problem whose transitions update every variable."""

from theories.walk import evaluate


def valuation(problem, values):
    return {var: values[var.name] for var in (*problem.inputs, *problem.outputs, *problem.state) if var.name in values}


def successors(problem, location, **values):
    """The target and next state of each enabled transition."""
    now = valuation(problem, values)
    steps = [problem.transitions[index] for index in problem.outgoing[location]]
    return [
        (step.target, {var.name: evaluate(value, now) for var, value in step.updates.items()})
        for step in steps
        if evaluate(step.guard, now)
    ]
