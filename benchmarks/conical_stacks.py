"""Seeded random stacks under light from any direction: how much of its claimed error each identity uses up.

    benchmarks/run conical_stacks

The identities are R + T = 1, reciprocity, the mirror across the row, and the values of "E" and "H" at azimuth 0.
"""

import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.conical import stack_defects

STACKS = 200
TOLERANCE = 1e-6


def main() -> None:
    defects = defaultdict(list)
    shares = defaultdict(list)
    for seed in range(STACKS):
        for name, (defect, error) in stack_defects(seed, TOLERANCE).items():
            defects[name].append(defect)
            shares[name].append(defect / error)
    print(f"{STACKS} stacks at a tolerance of {TOLERANCE:g}\n")
    print("| Identity | Largest defect | Largest defect over error | Stacks beyond their error |\n|---|---|---|---|")
    for name, own in shares.items():
        print(f"| {name} | {max(defects[name]):.1e} | {max(own):.2g} | {sum(share > 1 for share in own)} |")
    sys.exit(any(share > 1 for own in shares.values() for share in own))


if __name__ == "__main__":
    main()
