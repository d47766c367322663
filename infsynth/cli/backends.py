"""Show the SMT back ends that are installed, and which of them answers each kind of query."""

from __future__ import annotations

import argparse
import json

from infsynth.cli import flags
from smtbridge import survey


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    flags.add_smt(parser, log=False)


def run(arguments: argparse.Namespace) -> int:
    found = survey(arguments.smt)
    report = {"backends": [backend._asdict() for backend in found.backends], "routes": found.routes}
    print(json.dumps(report) if arguments.json else found)
    return 0
