"""Play random games until so many different ones have a verdict, and count them. It resumes where it stopped."""

import argparse
import hashlib
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path

from fuzz.campaign import FAILED, UNDECIDED, Referee, kind_of
from fuzz.trials import TRIALS
from games.strategy import Player

_WINNERS = [player.value for player in Player]
_REPEATED = "repeated"


class Log:
    """A line for each game: its number, kind, outcome, a hash of it, and its processor time in seconds."""

    def __init__(self, path):
        self._path = path
        self._seen = set()
        self.numbers, self.failures = set(), []
        self.counts, self.seconds = Counter(), Counter()
        text = path.read_text() if path.exists() else ""
        path.write_text(whole_lines := text[: text.rfind("\n") + 1])
        for line in whole_lines.splitlines():
            self._count(*line.split())

    def _count(self, number, kind, outcome, digest, seconds):
        if outcome in _WINNERS:
            outcome = _REPEATED if digest in self._seen else outcome
            self._seen.add(digest)
        self.numbers.add(int(number))
        self.failures += [number] * (outcome == FAILED)
        self.counts.update([(kind, outcome), ("all", outcome)])
        self.seconds.update({kind: float(seconds), "all": float(seconds)})

    def add(self, number, kind, result):
        digest = hashlib.sha256(result.example.encode()).hexdigest()[:16]
        fields = str(number), kind, result.outcome, digest, f"{result.seconds:.3f}"
        with self._path.open("a") as file:
            print(*fields, file=file)
        self._count(*fields)

    @property
    def decided(self):
        return len(self._seen)

    def summary(self):
        columns = [*_WINNERS, _REPEATED, UNDECIDED, FAILED]
        rows = [["kind", *columns, "seconds"]]
        rows += [[x, *(self.counts[x, y] for y in columns), round(self.seconds[x])] for x in (*TRIALS, "all")]
        lines = [f"{name:14}" + "".join(f"{cell:>12}" for cell in cells) for name, *cells in rows]
        lines.append(f"{self.decided} different games decided, of {len(self.numbers)} played")
        return "\n".join([*lines, f"failed: {' '.join(self.failures) or 'none'}"])


def _replay(number):
    kind = kind_of(number)
    with Referee(patience=10) as referee:
        result = referee.play(kind, number)
        result = referee.shrink(kind, number, result) if result.outcome == FAILED else result
    print(f"{kind}: {result.example}\n{result.trace or result.fault or result.outcome}")
    return result.outcome == FAILED


def _run(log, games, first, kinds, seconds):
    end = time.monotonic() + seconds
    with Referee() as referee:
        for number in count(first):
            if log.decided >= games or time.monotonic() > end:
                break
            if number not in log.numbers and (kind := kind_of(number)) in kinds:
                log.add(number, kind, result := referee.play(kind, number))
                if result.outcome == FAILED:
                    print(f"game {number} ({kind}): {result.fault}", flush=True)
    print(log.summary())
    return bool(log.failures)


def main():
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("--games", type=int, default=20_000, help="how many to decide (default: %(default)s)")
    parser.add_argument("--log", type=Path, default=Path("fuzz.log"), help="the file of results (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, metavar="NUMBER", help="the game to begin with")
    parser.add_argument("--kinds", nargs="+", choices=TRIALS, default=TRIALS, metavar="KIND", help="play only these")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="stop after so long")
    parser.add_argument("--replay", type=int, metavar="NUMBER", help="show one game, shrunk if it fails")
    given = parser.parse_args()
    if given.replay is not None:
        return _replay(given.replay)
    return _run(Log(given.log), given.games, given.first, given.kinds, given.seconds)


if __name__ == "__main__":
    sys.exit(main())
