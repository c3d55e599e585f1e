"""Runs a folder of .nl files with vineq, PETSc and Siconos: counts and a performance profile."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from runs import Run, geometric_mean, run, table

SOLVERS = ("vineq", "petsc/ssls-umfpack", "siconos/fb-nm")
TOLERANCE = 1e-6
WIDEST_RATIO = 1000.0


def profile(runs: dict[str, list[Run]], path: Path) -> None:
    """After Dolan and Moré: the share solved within each multiple of the best time."""
    best = [min((r.seconds for r in row if r.solved), default=0) for row in zip(*runs.values())]
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, own in runs.items():
        ratios = sorted(r.seconds / least for r, least in zip(own, best) if r.solved)
        shares = [count / len(own) for count in range(len(ratios) + 1)]
        ends = [1.0, *ratios, max([WIDEST_RATIO, *ratios])]
        axes.step(ends, [*shares, shares[-1]], where="post", label=solver)
    axes.set(xscale="log", xlim=(1, WIDEST_RATIO), ylim=(0, 1.02))
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="share of models solved")
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("referees", "results", "models"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--seconds", type=float, default=5.0, help="for each run")
    parser.add_argument("--perturb", metavar="SEED")
    parser.add_argument("--rescale", metavar="SEED")
    args = parser.parse_args()
    models = sorted(args.models.glob("*.nl"))
    if not models:
        parser.error(f"there is no .nl file in {args.models}")
    seeds = {"--perturb": args.perturb, "--rescale": args.rescale}
    flags = [word for flag, seed in seeds.items() if seed for word in (flag, seed)]
    runs: dict[str, list[Run]] = {solver: [] for solver in SOLVERS}
    for model in models:
        for solver, own in runs.items():
            own.append(run(args.referees, solver, model, TOLERANCE, args.seconds, flags))
    rows = []
    for solver, own in runs.items():
        both = [(a, b) for a, b in zip(runs["vineq"], own) if a.solved and b.solved]
        ratio = geometric_mean(ours.seconds / theirs.seconds for ours, theirs in both)
        rows.append([f"`{solver}`", sum(r.solved for r in own), f"{ratio:.2f}"])
    text = table(["Solver", f"Solved, of {len(models)}", "Our time over its, where both solve"], rows)
    args.results.mkdir(parents=True, exist_ok=True)
    (args.results / "models.md").write_text(text)
    profile(runs, args.results / "profile.png")
    print(text)


if __name__ == "__main__":
    main()
