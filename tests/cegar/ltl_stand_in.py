"""A synthesiser that speaks the protocol of Strix, SemML or ltlsynt, by way of Spot. It sees only the formula's text.

Usage: ltl_stand_in.py TOOL ARGUMENTS...
"""

import argparse
import sys
from pathlib import Path

import spot


def synthesise(formula, inputs, outputs):
    """A Mealy machine in HOA, or None."""
    parsed = spot.formula(formula)
    assert {str(ap) for ap in spot.atomic_prop_collect(parsed)} <= {*inputs, *outputs}
    assert not set(inputs) & set(outputs)
    game = spot.ltl_to_game(parsed, outputs)
    return spot.solved_game_to_separated_mealy(game).to_str("hoa") if spot.solve_game(game) else None


def main(tool, arguments):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    if tool == "semml":
        parser.add_argument("command", choices=["semmlMain"])
        parser.add_argument("--outputFormat", choices=["HOA"], required=True)
    if tool == "strix":
        parser.add_argument("-o", choices=["hoa"])
    flags = ("--formulaFile", "--env", "--sys") if tool == "semml" else ("-F", "--ins", "--outs")
    for flag, name in zip(flags, ("file", "inputs", "outputs"), strict=True):
        parser.add_argument(flag, dest=name, required=True)
    given = parser.parse_args(arguments)
    machine = synthesise(Path(given.file).read_text(), given.inputs.split(","), given.outputs.split(","))
    print(f"REALIZABLE\n{machine}" if machine else "UNREALIZABLE")
    return int(tool == "ltlsynt" and not machine)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
