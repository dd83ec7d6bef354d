"""Times the peers and this workspace in turn, on one thread, and prints the ratios."""

import argparse
from collections.abc import Callable

import classical
import matplotlib.pyplot as plt
import neural
import ours
from cases import CASES, Case, Run

# Each peer, the cases that it takes, and how to run it.
PEERS: dict[str, tuple[Callable[[Case], bool], Callable[[Case], list[Run]]]] = {
    "deepxde": (lambda case: True, neural.deepxde),
    "least_squares": (lambda case: case.dimension == 1, neural.scipy_least_squares),
    "solve_bvp": (lambda case: case.dimension == 1, classical.scipy_bvp),
    "scikit-fem": (
        lambda case: case.dimension == 2 and case.eigenvalue is not None,
        classical.finite_elements,
    ),
}
OURS = "shallow-net"
Curves = dict[str, list[Run]]


def frontier(runs: list[Run]) -> list[Run]:
    """The runs that no other beats in both time and error, fastest first."""
    best: list[Run] = []
    for run in sorted(runs, key=lambda run: run.seconds):
        if not best or run.error < best[-1].error:
            best.append(run)
    return best


def compare(case: Case, chosen: list[str]) -> Curves:
    """Prints a row for each peer's fastest and most accurate run; a network's final one only."""
    curves = {OURS: frontier([ours.solve(case, 10.0**-digits) for digits in (2, 4, 6, 9, 12)])}
    for name, (applies, run) in PEERS.items():
        if name not in chosen or not applies(case):
            continue
        runs = curves[name] = frontier(run(case))
        trained = name in ("deepxde", "least_squares")
        for theirs in runs[-1:] if trained else dict.fromkeys([runs[0], runs[-1]]):
            own = ours.match(case, theirs.error)
            result = "not reached | | a loss"
            if own is not None:
                ratio = theirs.seconds / own.seconds
                shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}"
                result = f"{own.error:.0e} | {own.seconds:.4f} | {shown}"
            peer = f"{name}, {theirs.setting} | {theirs.error:.0e} | {theirs.seconds:.4f}"
            print(f"| `{case.name}` | {peer} | {result} |", flush=True)
    return curves


def compare_multigrid() -> None:
    """Prints PyAMG's times beside those of amg-coarsen."""
    print("\n| Matrix | Work | PyAMG, s | amg-coarsen, s | Ratio |\n|---|---|---|---|---|")
    for side, dimension in [(1000, 2), (100, 3)]:
        theirs, own = classical.multigrid(side, dimension), ours.multigrid(side, dimension)
        for work, peer, seconds in [
            ("three stages", theirs["stages"], own["stages"]),
            ("with our copy from faer", theirs["stages"], own["stages"] + own["copy"]),
        ]:
            times = f"{peer:.3f} | {seconds:.3f} | {peer / seconds:.2f}"
            print(f"| {side}^{dimension} | {work} | {times} |", flush=True)


def draw(results: dict[str, Curves], path: str) -> None:
    """Error against time, a panel for each case."""
    plt.switch_backend("svg")
    plt.rcParams["svg.fonttype"] = "none"
    figure, panels = plt.subplots(2, 2, figsize=(9, 6.5), sharex=True, sharey=True)
    colours = {name: f"C{index}" for index, name in enumerate([OURS, *PEERS])}
    for panel, (case, curves) in zip(panels.flat, results.items(), strict=False):
        for name, runs in curves.items():
            points = [run.seconds for run in runs], [run.error for run in runs]
            panel.loglog(*points, "o-", color=colours[name], label=name)
        panel.set_title(case)
        panel.grid(alpha=0.3)
        panel.legend(loc="lower right")
    figure.supxlabel("seconds on one thread")
    figure.supylabel("relative L2 error")
    figure.tight_layout()
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    """Reads the command line and runs the chosen peers."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*PEERS, "pyamg"], help="the peers to run")
    parser.add_argument("--plot", metavar="FILE.svg", help="where to draw error against time")
    arguments = parser.parse_args()
    chosen = arguments.only or [*PEERS, "pyamg"]
    if chosen != ["pyamg"]:
        print("| Case | Peer | Its error | Its seconds | Our error | Our seconds | Ratio |")
        print("|---|---|---|---|---|---|---|")
        results = {case.name: compare(case, chosen) for case in CASES}
        if arguments.plot:
            draw(results, arguments.plot)
    if "pyamg" in chosen:
        compare_multigrid()


if __name__ == "__main__":
    main()
