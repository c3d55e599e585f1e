"""The regression test on the corpus. It checks counts; its time limits only stop a hang.

usage: corpus.py REFEREES CORPUS
"""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from runs import Run, run

TOLERANCE = 1e-6
SECONDS = 60.0
SEEDS = ("1", "2", "3")
# The families that Peng, Kanzow and Fukushima report as solved.
JOSEPHY_FAMILIES = """
    bertsekas choi colvnlp ehl_k40 ehl_k60 ehl_k80 ehl_kost freebert gafni hanskoop hydroc06
    hydroc20 josephy kojshin methan08 nash obstacle pies scarfanum cammcp ers82mcp hansmcp harkmcp
    kormcp mr5mcp oligomcp scarfmcp transmcp two3mcp wallmcp
"""


def check(
    referees: Path,
    title: str,
    models: Sequence[Path],
    wanted: range,
    flags: Sequence[str] = (),
    solver: str = "vineq",
) -> bool:
    def solve(model: Path) -> Run:
        return run(referees, solver, model, TOLERANCE, SECONDS, flags)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = list(pool.map(solve, models))
    # Only the default method promises to stay within the bounds.
    faults = [
        r.problem
        for r in runs
        if r.crashed or r.false_claim or (r.outside_calls and solver == "vineq")
    ]
    solved = sum(r.solved for r in runs)
    passed = bool(runs) and solved in wanted and not faults
    print(f"{'ok' if passed else 'FAILED'}: {title}: {solved} of {len(runs)} solved", flush=True)
    if not passed:
        print("  unsolved:", *(r.problem for r in runs if not r.solved))
        print("  crashes, false claims or calls outside the bounds:", *faults)
    return passed


def main(referees: Path, corpus: Path) -> int:
    def listed(name: str) -> list[Path]:
        return [corpus / "models" / file for file in (corpus / name).read_text().split()]

    def all_but(models: Sequence[Path], spare: int) -> range:
        return range(len(models) - spare, len(models) + 1)

    small, large = listed("small.txt"), listed("large.txt")
    unsolvable = sorted((corpus / "unsolvable").glob("*.nl"))
    paper = [m for m in small + large if m.stem.rpartition("-")[0] in JOSEPHY_FAMILIES.split()]
    josephy = "vineq/method=josephy-newton"
    results = [
        check(referees, "small", small, all_but(small, 0)),
        check(referees, "large", large, all_but(large, 0)),
        check(referees, "unsolvable", unsolvable, range(1)),
        check(referees, "josephy-newton", paper, all_but(paper, len(paper) // 20), (), josephy),
    ]
    for seed in SEEDS:
        for flag, spare in (("--perturb", 5), ("--rescale", 1)):
            title = f"small {flag} {seed}"
            results.append(check(referees, title, small, all_but(small, spare), (flag, seed)))
    print(f"{sum(results)} passed, {results.count(False)} failed")
    return int(not all(results))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
