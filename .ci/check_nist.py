"""Holds the nist example to its targets. Arguments: the program, and the folder of data sets."""

import json
import statistics
import subprocess
import sys
from typing import Any


def rows(*flags: str) -> list[dict[str, Any]]:
    """The 54 fits."""
    command = [*sys.argv[1:3], "--json", *flags]
    found = list(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout))
    assert len(found) == 54, len(found)
    return found


def main() -> None:
    """Checks digits, evaluations and standard deviations."""
    usual, tight = rows(), rows("--tight")
    reached = sum(row["digits"] >= 4 for row in usual)
    digits = [row["digits"] for row in tight]
    evaluations = sum(row["evaluations"] for row in tight)
    print(f"defaults: {reached} of 54 have 4 digits")
    print(f"tight: least {min(digits):.1f}, mean {statistics.mean(digits):.2f}, {evaluations=}")
    assert reached >= 53 and min(digits) >= 6
    assert statistics.mean(digits) >= 9.4 and evaluations < 3000
    # The certified sum of squares of Lanczos1 is round-off, and so are its deviations.
    poor = [row["name"] for row in usual + tight if row["deviation_digits"] < 4]
    assert set(poor) <= {"Lanczos1"}, poor


if __name__ == "__main__":
    main()
