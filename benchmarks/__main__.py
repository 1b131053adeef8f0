"""Run every benchmark, or those named, and print each as a Markdown table."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import cases, convergence, evenness, paper, parts, prudence, scale, steadiness, voyages
from malha_core.optimizer import cores, prepare


def main() -> None:
    names = ["cases", "paper", "convergence", "parts", "scale", "voyages", "steadiness", "evenness", "prudence"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies every time limit and number of moves")
    parser.add_argument("--plot", type=Path, default=Path("docs/img/cost-against-time.png"))
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"unknown benchmark: {', '.join(sorted(unknown))}")
    runs = {
        "cases": lambda: cases.run(args.effort),
        "paper": lambda: paper.run(args.effort),
        "convergence": lambda: convergence.run(args.effort, args.plot),
        "parts": lambda: parts.run(args.effort),
        "scale": lambda: scale.run(args.effort),
        "voyages": lambda: voyages.run(args.effort),
        "steadiness": lambda: steadiness.run(args.effort),
        "evenness": lambda: evenness.run(args.effort),
        "prudence": lambda: prudence.run(args.effort),
    }
    prepare()
    print(f"{cores()} cores")
    for name in args.names or names:
        print(f"\n## {name}\n")
        runs[name]()


if __name__ == "__main__":
    main()
