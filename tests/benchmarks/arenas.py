"""How often `arenas=find` finds every arena of a generated picture, and no other.

python -m tests.benchmarks.arenas [FIRST_SEED [SEEDS]]
"""

import sys

from swarmcore import SwarmError
from tests.arenas.plates import KINDS, all_found, found_in, plate


def right(kind, seed):
    image, centres, radius = plate(kind, seed)
    try:
        return all_found(found_in(image), centres, radius)
    except SwarmError:
        return False


def main(first=100, count=10):
    for kind in KINDS:
        missed = [seed for seed in range(first, first + count) if not right(kind, seed)]
        print(
            f"{kind}: {count - len(missed)} of {count}" + f"; missed seeds {missed}" * bool(missed),
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
