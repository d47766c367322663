"""The command line of sweap, so that its users' scripts move over. Prints the HOA, then Realisable or Unrealisable."""

from __future__ import annotations

import argparse
import sys

from infsynth.cli import flags, parse, solve, translate, verify

_INPUTS = {"p": "prog", "tsl": "tslmt", "rpg": "rpg", "issy": "issy"}
_TARGETS = {"prog": "prog", "issy": "issy", "dot": "dot", "nuxmv": "smv", "vmt": "vmt"}
_SWITCHES = {
    "dual": "try the dual problem, which is done in any case",
    "lazy": "use only the ranks that counterexamples teach",
    "only_safety": "use no ranks at all",
    "no_binary_enc": "use the LTL engine, with a proposition per predicate; implies --lazy",
    "verify_controller": "check the strategy, which is done in any case",
    "out_dot": "print the strategy as DOT too, after the HOA",
    "debug": "not honoured",
    "log": "not honoured",
}
_NOT_HONOURED = {
    "debug": "use `infsynth solve -v`",
    "log": "use `infsynth solve -v --smt-log DIR`",
}
_FOR_SYNTHESIS = (*(flag for flag in _SWITCHES if flag not in _NOT_HONOURED), "synthesis_backend", "workers")
_LAST_LINES = {"realizable": "Realisable", "unrealizable": "Unrealisable", "unknown": "Unknown"}


def configure(parser: argparse.ArgumentParser) -> None:
    # sweap takes any unambiguous prefix of a flag, and scripts rely on it.
    parser.allow_abbrev = True
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    for flag, format in _INPUTS.items():
        add(f"--{flag}", metavar="FILE", help=f"a .{format} specification")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--synthesise", "--synthesis", metavar="N", type=int, nargs="?", const=-1, help="solve, in at most N rounds")
    add("--finite_synthesise", metavar="N", type=int, nargs="?", const=-1, help="solve a finite problem in one shot")
    add("--model_check", metavar="BOOL", type=_switch, nargs="?", const=True, help="as `infsynth verify SPEC`")
    add("--translate", type=str.lower, choices=_TARGETS, help="print the problem in this format")
    add = parser.add_argument
    for flag, meaning in _SWITCHES.items():
        add(f"--{flag}", metavar="BOOL", type=_switch, nargs="?", const=True, help=meaning)
    add("--synthesis_backend", choices=("strix", "semml", "ltlsynt", "spot"), help="use the LTL engine, with this")
    add("--workers", metavar="N", type=flags.count, help="as --jobs")
    add("--synthesis_memory_limit_mb", metavar="MB", type=flags.positive, help="as --memory, so for the whole run")
    add("--tlsf", metavar="FILE", help="take the objective from this TLSF file")
    add("--timeout", metavar="S", type=flags.positive, help="not a flag of sweap: give up after S seconds")


def _switch(text: str) -> bool:
    return text.lower() not in ("", "false", "no", "0")


def _note(text: str) -> None:
    print(f"infsynth sweap: {text}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    for flag, instead in _NOT_HONOURED.items():
        if getattr(arguments, flag):
            _note(f"--{flag} is not honoured: {instead}")
    given = next(flag for flag in _INPUTS if getattr(arguments, flag) is not None)
    format, path = _INPUTS[given], getattr(arguments, given)
    passed = {"tlsf": arguments.tlsf, "timeout": arguments.timeout, "memory": arguments.synthesis_memory_limit_mb}
    common = [f"--format={format}", *(f"--{flag}={value}" for flag, value in passed.items() if value)]
    spec = f"./{path}" if path.startswith("-") and path != "-" else path
    if arguments.synthesise is not None or arguments.finite_synthesise is not None:
        return _synthesise(parse("solve", [spec, *common, *_method(arguments)]), arguments.out_dot)
    for flag in _FOR_SYNTHESIS:
        if getattr(arguments, flag):
            _note(f"--{flag} is not honoured: it applies to synthesis only")
    if arguments.translate:
        return translate.run(parse("translate", [spec, *common, "--to", _TARGETS[arguments.translate]]))
    status = verify.run(parse("verify", [spec, *common]))
    return 0 if status == verify.FAILS_STATUS else status


def _method(arguments: argparse.Namespace) -> list[str]:
    backend = arguments.synthesis_backend
    if backend not in (None, "spot"):
        from cegar.engines.ltl import Refused
        from cegar.engines.ltl.synthesisers import locate

        try:
            locate(backend)
        except Refused as refusal:
            _note(f"--synthesis_backend is not honoured: {refusal}")
            backend = None
    rounds = arguments.synthesise or arguments.finite_synthesise or 0
    wanted = {
        "--engine=ltl": backend or arguments.no_binary_enc,
        f"--synthesiser={backend}": backend,
        "--no-binary-encoding": arguments.no_binary_enc,
        "--lazy": arguments.lazy or arguments.no_binary_enc,
        "--only-safety": arguments.only_safety,
        "--finite": arguments.finite_synthesise is not None,
        f"--rounds={rounds}": rounds > 0,
        f"--jobs={arguments.workers}": arguments.workers,
    }
    return [word for word, given in wanted.items() if given]


def _synthesise(arguments: argparse.Namespace, dot: bool) -> int:
    answer = solve.decide(arguments, also_write=(".hoa", ".dot") if dot else (".hoa",))
    for text in answer.texts.values():
        print(text.rstrip("\n"))
    print(_LAST_LINES[answer.verdict], flush=True)
    if answer.unwritten:
        raise answer.unwritten
    if answer.verdict == "unknown":
        _note(answer.reason)
        return solve.UNKNOWN_STATUS
    return 0
