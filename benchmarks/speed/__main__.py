"""Time riverfit and each peer on the same work, check that they agree, and print the ratios."""

import argparse
import os
from importlib import import_module

from threadpoolctl import threadpool_limits

from benchmarks.speed.timing import MissingPeer

WORKS = ("quantiles", "gradient", "ensemble", "food_web", "modularity", "equilibrium", "channels")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", metavar="WORK", help=f"some of {', '.join(WORKS)}; by default all")
    works = parser.parse_args().works or WORKS
    if unknown := set(works) - set(WORKS):
        parser.error(f"there is no {', '.join(unknown)}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print("| Work | Peer | Ours, s | Peer's, s | Ratio | Target | Agreement |\n" + "|---" * 7 + "|")
    for name in works:
        try:
            module = import_module(f"benchmarks.speed.{name}")
            with threadpool_limits(1):
                for row in module.compare():
                    print(row, flush=True)
        except (ModuleNotFoundError, MissingPeer) as error:
            print(f'| {name} | Not run: {error}. It needs the extra "benchmarks", and R with quantreg |')


main()
