"""Write families of problems that grow in one respect each, and a table of their verdicts.

Each generator's docstring argues its verdict, which holds at every size from 3.
"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

LOCATIONS = (70, 700)
GOALS = (10, 100)
VARIABLES = (3, 10, 30)
CONSTANTS = (10, 10**3, 10**9)


def _lines(*parts: str | Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def stations(size: int) -> str:
    """A part passes a ring of stations, each with any amount of work. Realizable: work until there is none left."""
    return _lines(
        "type Buechi\ninput load Int\noutput work Int",
        (f"loc s{i} {int(i == 0)}" for i in range(size)),
        "init s0\ntrans s0 sys ( ((work load)) s1 )",
        (
            f"trans s{i} if (<= work 0) then sys ( ((work load)) s{(i + 1) % size} )"
            f" else sys ( ((work (- work {1 + i % 3}))) s{i}  () s{i} )"
            for i in range(1, size)
        ),
    )


def tolls(size: int) -> str:
    """Each booth of a road charges 1 or 2, and the purse is filled before the trip only.

    Realizable: set out with twice the number of booths. Each location needs a bound of its own.
    """
    return _lines(
        "CONTROL STATES { home : init, " + ", ".join(f"b{i}" for i in range(1, size)) + " }",
        "INPUTS { peak }\nOUTPUTS { leave }\nSTATE VARIABLES { purse : int := 0 }\nTRANSITIONS {",
        "    home -> home [!leave $ purse := purse + 1],\n    home -> b1 [leave],",
        (
            f"    b{i} -> {f'b{i + 1}' if i + 1 < size else 'home'} [$ purse := purse - 2 if peak; purse := purse - 1],"
            for i in range(1, size)
        ),
        "}\nOBJECTIVE { G (purse >= 0) && G F b1 }",
    )


def deliveries(size: int) -> str:
    """A van must call at each of many stops again and again, and moves only while the road is clear.

    Realizable: the road is clear again and again, so drive to each stop in turn.
    """
    return _lines(
        "input bool clear\nstate int van\nformula {\n    assume G F clear",
        "    assert G (keep(van) || (clear && [abs (van' - van) <= 1]))",
        (f"    assert G F [van = {10 * i}]" for i in range(size)),
        "}",
    )


def service(size: int) -> str:
    """A fitter must call at each of many sites again and again, and may be kept at any for a finite number of jobs.

    Realizable: finish the jobs, and walk on to each site in turn. After Heim and Dimitrova's family of this name.
    """
    return _lines(
        "input int orders\nstate int site\nstate int jobs\nformula {",
        f"    assume [site = 1] && [jobs = 0]\n    assert G ([site >= 1] && [site <= {size}])",
        "    assert G ([jobs > 0] -> [jobs' = jobs - 1] && keep(site))",
        "    assert G ([jobs <= 0] -> [jobs' = orders] && ([site' = site + 1] || [site' = site - 1]))",
        (f"    assert G F [site = {i + 1}]" for i in range(size)),
        "}",
    )


def alarms(size: int) -> str:
    """An alarm names one of many zones, and a guard who walks a step at a time must answer each alarm there.

    Realizable: walk up and down the whole corridor, whatever the alarms.
    """
    return _lines(
        "inp Int alarm\nvar Int guard\nSPECIFICATION\nalways guarantee {",
        "    [guard <- add guard i1()] || [guard <- sub guard i1()];",
        (f"    eq alarm i{i}() -> F eq guard i{5 * i}();" for i in range(size)),
        "}",
    )


def cascade(size: int) -> str:
    """A row of locks, each of which drains into the next, must all be empty before the first is filled again.

    Realizable: drain the first lock that holds water. The levels fall lexicographically.
    """
    levels = [f"x{i}" for i in range(size)]
    drains = [f"(({a} (- {a} 1)) ({b} (+ {b} 1))) draining" for a, b in zip(levels, levels[1:], strict=False)]
    return _lines(
        "type Buechi\ninput rain Int",
        (f"output {level} Int" for level in levels),
        "loc empty 1\nloc draining 0\ninit empty\ntrans empty sys ( ((x0 rain)) draining )",
        "trans draining if (and " + " ".join(f"(<= {level} 0)" for level in levels) + ") then empty else sys (",
        (f"    {drain}" for drain in drains),
        f"    (({levels[-1]} (- {levels[-1]} 1))) draining\n)",
    )


def silos(size: int) -> str:
    """Silos of one arbitrary capacity share a bounded outflow, and each has a valve that adds 2.

    Realizable: open a valve just when its silo holds less than 2.
    """
    levels = [f"x{i}" for i in range(size)]
    return _lines(
        "inp Int outflow\nvar Int capacity",
        (f"var Int {level}" for level in levels),
        "SPECIFICATION\ninitially assume {\n    gte capacity i4();",
        (f"    gte {level} i0() && lte {level} capacity;" for level in levels),
        "}\nalways assume {\n    gte outflow i0() && lte outflow i2();\n}\nalways guarantee {",
        (f"    [{x} <- sub {x} outflow] || [{x} <- sub (add {x} i2()) outflow];" for x in levels),
        (f"    gte {level} i0() && lte {level} capacity;" for level in levels),
        "}",
    )


def _dam(size: int, release: int) -> str:
    return _lines(
        "CONTROL STATES { on : init }\nINPUTS { inflow : 1..3 }\nOUTPUTS { open }",
        "STATE VARIABLES { level : int := 0 }\nTRANSITIONS {",
        f"    on -> on [open $ level := (level + inflow) - {release}],",
        "    on -> on [!open $ level := level + inflow]\n}",
        f"OBJECTIVE {{ G (level >= 0 && level <= {2 * size + 2}) && G F (level >= {2 * size}) && G F (level <= 2) }}",
    )


def dam(size: int) -> str:
    """A lake gains 1 to 3 a step, and its gate lets out 4. It must fill and empty again and again, within bounds.

    Realizable: shut the gate until the lake is full, then open it until it is low. No step skips either band.
    """
    return _dam(size, release=4)


def flood(size: int) -> str:
    """The dam with a gate that lets out only 2. Unrealizable: an inflow of 3 raises the level for ever."""
    return _dam(size, release=2)


def lease(size: int) -> str:
    """A lease runs out unless it is renewed, which is allowed only in its last tenth. Steps take 1 or 2 ticks.

    Realizable: renew as soon as it is allowed. The last tenth includes 0, so no step skips it.
    """
    return _lines(
        "input int ticks\nstate int left\ngame Safety from held {\n    loc held 1",
        "    from held to held with [ticks >= 1] && [ticks <= 2]",
        f"        && ([left' = left - ticks] || ([left <= {max(1, size // 10)}] && [left' = {size}]))\n}}",
        f"formula {{\n    assume [left = {size}]\n    assert G [left >= 0]\n    assert G F [left = {size}]\n}}",
    )


class Family(NamedTuple):
    generate: Callable[[int], str]
    extension: str
    sizes: tuple[int, ...]
    expected: str = "realizable"

    def file(self, size: int) -> str:
        return f"{self.generate.__name__}-{size}.{self.extension}"


FAMILIES = (
    Family(stations, "rpg", LOCATIONS),
    Family(tolls, "prog", LOCATIONS),
    Family(deliveries, "issy", GOALS),
    Family(service, "issy", GOALS),
    Family(alarms, "tslmt", GOALS),
    Family(cascade, "rpg", VARIABLES),
    Family(silos, "tslmt", VARIABLES),
    Family(dam, "prog", CONSTANTS),
    Family(flood, "prog", CONSTANTS, "unrealizable"),
    Family(lease, "issy", CONSTANTS),
)


def write(folder: Path) -> None:
    """Write every family at each of its sizes, and `expected.tsv`. Refuses to replace a file that differs."""
    texts = {family.file(size): family.generate(size) for family in FAMILIES for size in family.sizes}
    texts["expected.tsv"] = _lines(
        "file\ttheory\texpected\tevidence",
        (
            f"{family.file(size)}\tint\t{family.expected}\tmodel-labelled"
            for family in FAMILIES
            for size in family.sizes
        ),
    )
    for name, text in texts.items():
        if (path := folder / name).exists() and path.read_bytes() != text.encode():
            raise FileExistsError(f"{path} exists and differs; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="OUTDIR", type=Path, help="where to write; made if it is missing")
    try:
        write(parser.parse_args().folder)
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
