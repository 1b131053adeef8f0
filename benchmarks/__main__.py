"""Run every benchmark, or those named, and print each as a Markdown table."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import cases, convergence, evenness, paper, parts, prudence, scale, steadiness, unseen, voyages
from malha_core.optimizer import cores, prepare

BENCHMARKS = {
    "unseen": unseen,
    "cases": cases,
    "evenness": evenness,
    "steadiness": steadiness,
    "voyages": voyages,
    "prudence": prudence,
    "paper": paper,
    "parts": parts,
    "convergence": convergence,
    "scale": scale,
}


def main() -> None:
    names = list(BENCHMARKS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies every time limit and number of moves")
    parser.add_argument("--plot", type=Path, default=Path("docs/img/cost-against-time.png"))
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"unknown benchmark: {', '.join(sorted(unknown))}")
    prepare()
    print(f"{cores()} cores")
    for name in args.names or names:
        print(f"\n## {name}\n")
        plot = [args.plot] if name == "convergence" else []
        BENCHMARKS[name].run(args.effort, *plot)


if __name__ == "__main__":
    main()
