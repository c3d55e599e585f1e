"""Times vineq, with no option set, beside the fastest known configuration of a peer.

usage: speed.py REFEREES RESULTS
"""

import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from runs import Run, geometric_mean, run, table

TOLERANCE = 1e-8
SECONDS = 600.0
REPEATS = 5
# A run that takes longer is not repeated.
LONG = 10.0
# The family, its peer, the headline size and two others.
FAMILIES = (
    ("obstacle", "petsc/rsls-icc-loose", 100, 50, 150),
    ("obstacle", "petsc/rsls-icc-loose", 300, 200, 450),
    ("bratu", "petsc/rsls-full-hypre-loose", 300, 150, 450),
    ("convect", "petsc/rsls-full-ilu-loose", 300, 150, 450),
    ("obstacle3d", "petsc/rsls-icc-loose", 30, 20, 50),
    ("option", "petsc/ssils-natural", 100000, 20000, 150000),
    ("denselcp", "petsc/rsls-full-jacobi-loose", 1000, 500, 2000),
    ("cournot", "petsc/ssfls-jacobi", 1000, 500, 2000),
    ("tiny", "siconos/qi", 20000, 5000, 80000),
)


@dataclass(frozen=True)
class Race:
    ours: Run
    theirs: Run
    rival: str

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.theirs.seconds

    def row(self) -> list[str]:
        times = [
            f"{r.seconds:.3g}" + ("" if r.solved else " (unsolved)")
            for r in (self.theirs, self.ours)
        ]
        memory = f"{self.theirs.megabytes:.0f} / {self.ours.megabytes:.0f}"
        return [f"`{self.ours.problem}`", f"`{self.rival}`", *times, f"{self.ratio:.3f}", memory]


def fastest(referees: Path, *entrants: tuple[str, str]) -> list[Run]:
    """The best time of each (solver, problem). They take turns, so that noise hits all alike."""
    runs: list[list[Run]] = [[] for _ in entrants]
    for _ in range(REPEATS):
        for own, (solver, problem) in zip(runs, entrants):
            if not own or own[0].seconds < LONG:
                own.append(run(referees, solver, problem, TOLERANCE, SECONDS))
    return [min(own, key=lambda r: r.seconds) for own in runs]


def race(referees: Path, problem: str, rival: str, solver: str = "vineq") -> Race:
    ours, theirs = fastest(referees, (solver, problem), (rival, problem))
    if not ours.solved:
        sys.exit(f"{solver} did not solve {problem}")
    result = Race(ours, theirs, rival)
    print(*result.row(), file=sys.stderr)
    return result


def plot(races: list[Race], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh([r.ours.problem for r in races], [r.ratio for r in races])
    axes.bar_label(bars, fmt="%.3f", padding=3)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    axes.set(xlabel="vineq's time over that of the fastest peer (less is better)")
    figure.savefig(path, dpi=110)


def main(referees: Path, results: Path) -> None:
    headline, smaller, larger = (
        [race(referees, f"{family}:{sizes[k]}", peer) for family, peer, *sizes in FAMILIES]
        for k in range(3)
    )
    million = race(referees, "obstacle:1000", "petsc/rsls-hypre-loose")
    heading = ["Problem", "Peer", "Its seconds", "Ours", "Ratio", "Its MB / ours"]
    text = table(heading, [r.row() for r in [*headline, million]]) + "\n"
    rows = [
        [f"`{a.ours.problem}`", f"{a.ratio:.3f}", f"`{b.ours.problem}`", f"{b.ratio:.3f}"]
        for a, b in zip(smaller, larger)
    ]
    text += table(["Smaller", "Ratio", "Larger", "Ratio"], rows) + "\n"
    for name, races in (("headline", headline), ("smaller", smaller), ("larger", larger)):
        text += f"- Geometric mean, {name} sizes: {geometric_mean(r.ratio for r in races):.3f}\n"

    tenth, whole = fastest(referees, ("vineq", "obstacle:316"), ("vineq", "obstacle:1000"))
    text += f"- From obstacle:316 to obstacle:1000: time x {whole.seconds / tenth.seconds:.1f}, "
    text += f"memory x {whole.megabytes / tenth.megabytes:.1f}\n"
    for problem, choice in (("cournot:4000", "lu"), ("obstacle3d:45", "cholesky")):
        forced = f"vineq/linear_solver={choice}"
        gain = 1 / race(referees, problem, forced, f"{forced},threads=2").ratio
        text += f"- Two threads on {problem} with linear_solver={choice}: {gain:.2f} times as fast\n"
    josephy = race(referees, "obstacle:300", "petsc/rsls-umfpack", "vineq/method=josephy-newton")
    text += f"- josephy-newton over petsc/rsls-umfpack on obstacle:300: {josephy.ratio:.3f}\n"

    results.mkdir(parents=True, exist_ok=True)
    (results / "speed.md").write_text(text)
    plot([*headline, million], results / "speed.png")
    print(text)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
