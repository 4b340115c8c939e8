"""What the comparisons share."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


class MissingPeer(Exception):
    pass


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None
    agreement: str

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        target = f"{self.target:g}, {'met' if ratio >= self.target else 'missed'}" if self.target else ""
        cells = self.work, self.peer, f"{self.ours:.2g}", f"{self.theirs:.2g}", f"{ratio:,.{int(ratio < 20)}f}"
        return f"| {' | '.join([*cells, target, self.agreement])} |"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def least_seconds(*works: Callable[[], object], within: float = 3.0) -> list[float]:
    """They take turns, so that a busy spell of the machine meets them all. There is at least one round."""
    rounds: list[list[float]] = []
    end = time.perf_counter() + within
    while not rounds or time.perf_counter() < end:
        rounds.append([seconds(work) for work in works])
    return [min(own) for own in zip(*rounds, strict=True)]


def agreed(what: str, gap: float, limit: float) -> str:
    if not gap <= limit:
        raise SystemExit(f"the answers disagree: {what} {gap:.2g}, and the limit is {limit:g}")
    return f"{what} {gap:.1g}"


def real_file(name: str) -> Path | None:
    """Without other people's files, synthetic ones of the same size stand in."""
    path = Path(os.environ.get("RIVERFIT_DATA", "")) / name
    return path if path.is_file() else None
