"""Try an installed infsynth from outside the checkout: `python installed.py EXAMPLES [--bare]`, in an empty folder.

It solves an example of each format, and checks the certificate. With `--bare`, Spot and CUDD must be absent.
"""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import frontends

COMMAND = Path(sys.executable).with_name("infsynth")


def first_line(*words):
    done = subprocess.run([COMMAND, *words], stdout=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 0, f"{words}: {done.stdout}"
    return done.stdout.splitlines()[0]


def main(examples, *flags):
    assert Path(frontends.__file__).is_relative_to(sys.prefix), "this is the checkout, not the installed package"
    assert "--bare" not in flags or not (find_spec("spot") or find_spec("dd"))
    files = sorted(Path(examples).glob("*.*"), key=lambda file: (file.stem == "lift", -file.stat().st_size))
    chosen = {frontends.EXTENSIONS.get(file.suffix): file for file in files}
    for kind in dict.fromkeys(frontends.EXTENSIONS.values()):
        expected = re.search(r"expected: (\w+)", chosen[kind].read_text())[1].upper()
        assert first_line("solve", chosen[kind], "--timeout", "120", "-o", "proof.json") == expected
        assert first_line("check", chosen[kind], "proof.json") == expected
        print(f"{chosen[kind].name}: {expected}")
    assert first_line("solve", Path(examples, "lift.prog"), "-o", "lift.py", "-o", "lift.c") == "REALIZABLE"


main(*sys.argv[1:])
