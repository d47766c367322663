"""Findings as lines for people, and as JSON. Requirements are quoted as they were written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from cegar.diagnosis.arena import Moment
from cegar.diagnosis.conflicts import Conflict
from cegar.diagnosis.honesty import How, Vacuity
from cegar.diagnosis.inquiry import Findings
from cegar.diagnosis.plays import Play, binding, mattering
from cegar.diagnosis.repairs import Repair
from cegar.diagnosis.slack import trigger
from games.problem import Problem
from games.text.names import updated_cell
from theories.printing import show
from theories.syntax import Sort, Value, Var
from theories.walk import variables
from witness.playing.play import Step
from witness.playing.trace import Trace

_WIDTH = 100
_LONGEST_QUOTE = 300
_MOST_ROWS = 24
_END_ROWS = 4
_MOST_BINDING = 6
_TSL_RELATIONS = {"<=": "lte", "<": "lt", ">=": "gte", ">": "gt"}
_DEFEATS = {
    How.HOPELESS: "No play meets {}, whatever the controller does:",
    How.BREAKS: "The controller itself breaks {}, where another move would not:",
    How.BLOCKS: "The controller gets to where no inputs can meet {} any more:",
}


class Wording:
    """For one problem's findings. A repair is spelt to suit the `format` and the `text` of its file."""

    def __init__(self, problem: Problem, findings: Findings, format: str, text: str) -> None:
        self._jkind = "--%REALIZABLE" in text
        self._problem = problem
        self._findings = findings
        self._format = format
        self.insisted = False
        """Whether the verdict is that no controller is honest."""

    def lines(self) -> list[str]:
        """Nothing, if there is nothing to say yet."""
        found = self._findings
        if found.realizable:
            return [*self._honesty(), *self._slack()]
        lines: list[str] = []
        for number, conflict in enumerate(self._conflicts()):
            lines += ["", f"Conflict {number + 1}"] if found.complete is not None else []
            lines += self._conflict(conflict, "controller")
            if number in found.plays:
                lines += self._play(conflict, found.plays[number])
            elif not found.thorough:
                lines.append("For a play that shows it, ask `infsynth explain`.")
            lines += [] if number else self._repairs()
        if found.complete is not None:
            lines += ["", "There is no other conflict." if found.complete else "There may be other conflicts."]
        return lines

    def warning(self) -> str | None:
        if (vacuity := self._findings.vacuity) is None or self.insisted:
            return None
        which = f" ({self._labels(vacuity.assumptions)})" if vacuity.assumptions else ""
        return f"warning: the controller wins vacuously: {vacuity.how.value}{which}"

    def facts(self) -> dict[str, Any]:
        found = self._findings
        conflicts = [
            {"conflict": self._entries(x.members), "minimal": x.minimal, "play": self._play_facts(number)}
            for number, x in enumerate(self._conflicts())
        ]
        first: dict[str, Any] = conflicts[0] if conflicts else {"conflict": [], "minimal": False, "play": None}
        defeated = self._entries(found.vacuity.assumptions if found.vacuity else ())
        brief = {"vacuous": found.vacuous, "defeated": defeated} | {key: first[key] for key in ("conflict", "minimal")}
        if not found.thorough:
            return brief
        return brief | {
            "play": first["play"],
            "repairs": [self._spelt(repair) for repair in found.repairs if repair.whole],
            "conflicts": conflicts,
            "complete": bool(found.complete),
            "unneeded": self._entries(i for i, needed in found.needed.items() if needed is False),
            "never_triggered": self._entries(i for i, occurs in sorted(found.triggered.items()) if occurs is False),
            "unsettled": self._entries(self._unsettled(found.needed | found.triggered)),
        }

    def trace(self, number: int = 0) -> Trace | None:
        """The play of a conflict, or that of a vacuous controller."""
        found = self._findings
        if found.vacuity and found.vacuity.play:
            _, assumed, moments, lost = found.vacuity
            return self._trace((*assumed, *lost), Play(moments, lost or assumed))
        return self._trace(found.conflicts[number].members, found.plays[number]) if number in found.plays else None

    def _conflicts(self) -> list[Conflict]:
        """Unasked, we blame no guarantee that may be innocent."""
        return [x for x in self._findings.conflicts if x.members and (x.minimal or self._findings.thorough)]

    def _conflict(self, conflict: Conflict, who: str) -> list[str]:
        if len(conflict.members) == 1:
            heading = f"No {who} can meet this guarantee, even alone:"
        elif conflict.minimal:
            heading = f"No {who} can meet these {len(conflict.members)} guarantees together; any fewer can be met:"
        else:
            heading = f"No {who} can meet these guarantees together. Time ran out before each was shown to matter:"
        return [heading, *self._quotes(conflict.members)]

    def _play(self, conflict: Conflict, play: Play) -> Iterator[str]:
        last = len(play.moments) - 1
        if play.optimal:
            yield "The shortest play that shows it, against a controller that holds out as long as any can:"
        else:
            yield "A play that shows it, against a controller that looks ahead and resists:"
        yield from self._table(self._trace(conflict.members, play))
        if play.loop is not None:
            steps = f"Step {last} repeats" if play.loop == last else f"Steps {play.loop} to {last} repeat"
            yield f"{steps} for ever, which breaks {self._labels(play.broken) or 'one of the guarantees'}."
        elif play.unending:
            waiting = f", with {self._labels(play.broken)} still waiting" if play.broken else ""
            yield f"The play goes on{waiting}, and is lost in the long run."
        elif len(play.torn) > 1:
            together = f"{'both' if len(play.torn) == 2 else 'all of'} {self._labels(play.torn)}"
            when = f"In step {last} no move keeps" if play.cornered == last else f"From step {last - 1} no moves keep"
            yield f"{when} {together}. Step {last} breaks {self._labels(play.broken)}."
        else:
            yield f"Step {last} breaks {self._labels(play.broken)}."
        waits = play.loop is not None or play.unending
        if waits and play.broken and len(conflict.members) > len(play.broken):
            yield "A controller that does better on that can be made to break another of these guarantees."
        if play.otherwise:
            which = f"{'one of ' * (len(play.otherwise) > 1)}{self._labels(play.otherwise)}"
            yield f"A controller that stays clear of that fails {which} in the long run."
        if bound := binding(self._problem, conflict.members):
            yield f"The controller is bound by {'these assumptions' if bound[1:] else 'this assumption'} too:"
            yield from self._quotes(bound[:_MOST_BINDING])
            yield from [f"  and {len(bound) - _MOST_BINDING} more"] * (len(bound) > _MOST_BINDING)
        starts = [x.formula for x in self._problem.requirements if x.assumed]
        fixed = variables(self._problem.initial, *starts)
        read = variables(*(self._problem.requirements[index].formula for index in conflict.members))
        if loose := [var.name for var in self._problem.state if var in read and var not in fixed] * (not last):
            yield f"The environment picks the start, and nothing is assumed about {', '.join(loose)}."

    def _repairs(self) -> Iterator[str]:
        repairs = self._findings.repairs
        if whole := [f"  {self._spelt(repair)}" for repair in repairs if repair.whole]:
            yield f"It is realizable with {'any one of these assumptions' if whole[1:] else 'this assumption'}:"
            yield from whole
        for repair in () if whole else repairs:
            rest = "but another remains" if repair.whole is False else "and time ran out on the other guarantees"
            yield f"This conflict goes with `{self._spelt(repair)}`, {rest}."

    def _honesty(self) -> Iterator[str]:
        found = self._findings
        if found.vacuous is False and found.thorough:
            yield "The controller is honest: it leaves the environment free to meet the assumptions."
        if found.defeasible:
            yield "Another controller could win vacuously, by defeating what follows. This one does not."
            yield from self._quotes(found.defeasible)
        if found.vacuity is None:
            return
        if self.insisted:
            yield "No controller is honest. As it is written the specification is realizable, but only vacuously."
        else:
            yield "VACUOUS: it can win by defeating an assumption, without meeting the guarantees."
        yield from self._defeat(found.vacuity)
        if found.honest_exists is None:
            yield "No honest controller was found in time. --honest searches for as long as you allow."
        elif conflicts := self._conflicts():
            yield from self._conflict(conflicts[0], "honest controller")
        elif found.conflicts and not found.conflicts[0].members:
            yield "No controller is honest, whatever the guarantees: the arena stands in the assumption's way."
        elif not (found.vacuity.unavoidable or self.insisted):
            yield "No honest controller meets the guarantees."

    def _defeat(self, vacuity: Vacuity) -> Iterator[str]:
        if vacuity.how is How.NO_START:
            yield "There is no initial state, and so no play."
            return
        many = "all of these assumptions" if vacuity.how is not How.BREAKS else "one of these assumptions"
        yield _DEFEATS[vacuity.how].format(many if vacuity.assumptions[1:] else "this assumption")
        yield from self._quotes(vacuity.assumptions)
        if trace := self.trace():
            yield f"A play of {'one such' if self.insisted else 'this'} controller:"
            yield from self._table(trace)
            if vacuity.guarantees:
                yield f"With no assumption broken yet, step {len(vacuity.play) - 1} breaks:"
                yield from self._quotes(vacuity.guarantees[:3])
            else:
                yield f"After the controller's move in step {len(vacuity.play) - 1}, the assumption is lost."

    def _slack(self) -> Iterator[str]:
        found = self._findings
        if needless := [index for index, needed in found.needed.items() if needed is False]:
            yield f"It is realizable without {'all of these assumptions' if needless[1:] else 'this assumption'}:"
            yield from self._quotes(needless)
        elif found.needed and all(found.needed.values()):
            yield "Every assumption is needed."
        if unsure := self._unsettled(found.needed):
            yield f"Not settled in time: whether it needs {self._labels(unsure)}."
        if dormant := sorted(index for index, occurs in found.triggered.items() if occurs is False):
            these = "These guarantees never apply" if dormant[1:] else "This guarantee never applies"
            yield f"{these}, in any play that keeps the assumptions and the other guarantees:"
            for index in dormant:
                condition = trigger(self._problem.requirements[index])
                yield from self._quotes([index])
                yield from [f"    never: {_cut(show(condition))}"] if condition else []
        elif found.triggered and all(found.triggered.values()):
            yield "The trigger of every guarantee can occur."
        if unsure := self._unsettled(found.triggered):
            yield f"Not settled in time: whether the trigger can occur in {self._labels(unsure)}."

    def _unsettled(self, answers: dict[int, bool | None]) -> list[int]:
        return sorted(index for index, answer in answers.items() if answer is None)

    def _text(self, index: int) -> str:
        requirement = self._problem.requirements[index]
        return requirement._replace(position=None, name=None).quoted()

    def _quotes(self, indices: Iterable[int]) -> Iterator[str]:
        for index in indices:
            _, _, _, position, name, *_ = self._problem.requirements[index]
            labels = ([f"{position.file}:{position.line}"] if position else []) + ([name] if name else [])
            yield "  " + ": ".join([*labels, _cut(self._text(index))])

    def _labels(self, indices: Iterable[int]) -> str:
        *others, last = list(map(self._label, indices)) or [""]
        return f"{', '.join(others)} and {last}" if others else last

    def _label(self, index: int) -> str:
        """Its name; else its line, if it has one to itself; else its text."""
        requirement = self._problem.requirements[index]
        lines = [x.position.line for x in self._problem.requirements if x.position]
        if requirement.name:
            return f"'{requirement.name}'"
        if requirement.position and lines.count(requirement.position.line) == 1:
            return f"line {requirement.position.line}"
        return f"`{_cut(self._text(index), 60)}`"

    def _entries(self, indices: Iterable[int]) -> list[dict[str, Any]]:
        chosen = ((self._problem.requirements[index], self._text(index)) for index in indices)
        return [{"line": x.position and x.position.line, "name": x.name, "text": text} for x, text in chosen]

    def _trace(self, about: Sequence[int], play: Play) -> Trace:
        shown = mattering(self._problem, about)
        cells = {var.name for var in shown if var in self._problem.state}
        shown = [var for var in shown if var not in self._problem.outputs or updated_cell(var.name) not in cells]
        ends = play.broken and play.loop is None and not play.unending
        quotes = "; ".join(self._problem.requirements[index].quoted() for index in play.broken)
        marks = {len(play.moments) - 1: f"breaks {quotes}"} if ends else {}
        return Trace(self._problem, [self._step(moment) for moment in play.moments], shown, marks, play.loop)

    def _step(self, moment: Moment) -> Step:
        problem, values = self._problem, moment.values
        groups = (problem.state, problem.inputs, problem.outputs)
        state, inputs, outputs = ({var.name: values[var] for var in group} for group in groups)
        after = {var.name: values[var.next] for var in problem.state}
        return Step(moment.location, state, inputs, outputs, -1, moment.target, after, 0, 0, (), {})

    def _table(self, trace: Trace) -> list[str]:
        """Of a long play: its ends, the start of its loop, and the last few steps in which something switches."""
        count = len(trace.steps)
        if count <= _MOST_ROWS:
            return [f"  {line}".rstrip() for line in trace.table(_WIDTH)]
        switches = [var.name for var in trace.only or () if var.sort is Sort.BOOL]
        looks = [(x.location, *map((x.state | x.inputs | x.outputs).get, switches)) for x in trace.steps]
        changes = [step for step in range(1, count - _END_ROWS) if looks[step] != looks[step - 1]]
        kept = {*range(_END_ROWS), *range(count - _END_ROWS, count + 1), trace.loop or 0}
        kept |= {step - back for step in changes[-(_MOST_ROWS // 4) :] for back in (0, 1)}
        head, *rows = trace.table()
        body = [row if step in kept else " ..." for step, row in enumerate(rows) if step in kept or step - 1 in kept]
        return [f"  {line}" for line in (head, *body)]

    def _play_facts(self, number: int) -> dict[str, Any] | None:
        found = self._findings
        if not found.thorough or number not in found.plays:
            return None
        play, shown = found.plays[number], mattering(self._problem, found.conflicts[number].members)
        last = play.moments[-1]
        return {
            "steps": [{"location": x.location, "values": _values(shown, x.values)} for x in play.moments],
            "end": {
                "location": last.target,
                "values": _values(shown, {var: last.values[var.next] for var in self._problem.state}),
            },
            "loop": play.loop,
            "broken": self._entries(play.broken),
            "shortest": play.optimal,
        }

    def _spelt(self, repair: Repair) -> str:
        """As it would stand in the file."""
        name, relation, bound = repair.input.name, repair.relation, repair.bound
        number = str(bound) if isinstance(bound, int) else format(Decimal(bound.numerator) / bound.denominator, "f")
        compares, operators = repair.input.sort is not Sort.BOOL, "G F" if repair.recurring else "G"
        condition = f"({name} {relation} {number})" if compares else relation + name
        if self._format == "issy":
            return f"assume {operators} {f'[{condition[1:-1]}]' if compares else condition}"
        if self._format == "tslmt":
            constant = f"{'i' if repair.input.sort is Sort.INT else 'r'}{number.replace('-', 'm')}()"
            condition = f"{_TSL_RELATIONS[relation]} {name} {constant}" if compares else condition
            return f"always assume {{ {'F ' * repair.recurring}{condition}; }}"
        if self._format == "lustre" and compares and not repair.recurring:
            point = ".0" * (repair.input.sort is Sort.REAL and "." not in number)
            return f"{'assert' if self._jkind else 'assume'} {name} {relation} {number}{point};"
        if self._format == "python":
            condition = condition[1:-1] if compares else condition.replace("!", "~")
            return f"assume(always({f'eventually({condition})' if repair.recurring else condition}))"
        return f"{operators} {condition}"


def _cut(text: str, longest: int = _LONGEST_QUOTE) -> str:
    return text if len(text) <= longest else text[:longest] + " ..."


def _values(shown: Sequence[Var], values: Mapping[Var, Value]) -> dict[str, bool | int | str]:
    """A fraction is a string, as in a certificate."""
    return {var.name: x if isinstance(x := values[var], int) else str(x) for var in shown if var in values}
