"""The slower cases of MacMPEC, beside a Scholtes relaxation on IPOPT that gets mdl's own instances."""

import csv
import importlib.util
import json
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import Setup, run_once

# Faster cases measure little but the start of a process.
LEAST_SECONDS = 0.3
STRIDE = 3
SMALL_CASES = 3
# The longest that the peer can take: a solve of 30 s that begins just before 30 s.
TIME_LIMIT = 60
# mdl exits with 1 where it finds no solution, which is right for the infeasible cases.
EXIT_STATUSES = (0, 1)


@dataclass(frozen=True)
class Result:
    seconds: float
    is_best: bool

    def __str__(self) -> str:
        return f"{self.seconds:9.3f} s {'best' if self.is_best else 'missed':6}"


def run(setup: Setup) -> None:
    export = setup.mdl.parent / "examples" / "export"
    if importlib.util.find_spec("casadi") is None:
        print("  casadi is not installed")
        return
    if not export.is_file():
        sys.exit(f"no program at {export}: run `cargo build --release --bins --examples`")
    folder = setup.corpus / "macmpec"
    print(f"  {'':20}{'mdl':>11}{'IPOPT':>18}{'IPOPT / mdl':>20}")
    results = []
    for case in chosen_cases(folder, setup.small):
        files = [folder / name for name in case["files"]]
        ours, peer = with_mdl(setup, case, files), with_ipopt(setup, case, run_once((export, *files)).output)
        print(f"  {case['name']:20}{ours}{peer}{peer.seconds / ours.seconds:11.2f} x", flush=True)
        results.append((ours, peer))
    counts = [sum(result.is_best for result in side) for side in zip(*results, strict=True)]
    print(f"  best known values of {len(results)}: mdl {counts[0]}, IPOPT {counts[1]}")
    ratio = statistics.geometric_mean(peer.seconds / ours.seconds for ours, peer in results)
    print(f"  IPOPT / mdl, geometric mean: {ratio:.2f} x", flush=True)


def chosen_cases(folder: Path, small: bool) -> list[dict[str, Any]]:
    with (folder / "peers.csv").open(newline="") as file:
        seconds = {
            row["case"]: float(row["seconds"]) for row in csv.DictReader(file) if row["peer"] == "ipopt-scholtes"
        }
    names = [name for name in seconds if seconds[name] >= LEAST_SECONDS][::STRIDE]
    if small:
        names = sorted(names, key=seconds.__getitem__)[:SMALL_CASES]
    cases = {case["name"]: case for case in json.loads((folder / "cases.json").read_text())["cases"]}
    return [cases[name] for name in names]


def with_mdl(setup: Setup, case: dict[str, Any], files: list[Path]) -> Result:
    options = ["--json", "--quiet", "--time-limit", str(TIME_LIMIT)]
    process = setup.measure(setup.mdl, "solve", *files, *options, statuses=EXIT_STATUSES)
    answer = json.loads(process.output)["solves"][-1]
    feasible = answer["status"] in ("optimal", "local", "feasible")
    return Result(process.seconds, is_best(case, answer["objective"] if feasible else None))


def with_ipopt(setup: Setup, case: dict[str, Any], problem: str) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(problem)
        command = (sys.executable, Path(__file__).with_name("scholtes.py"), path)
        answers = [json.loads(run_once(command).output) for _ in range(setup.repeat)]
    answer = min(answers, key=lambda answer: answer["seconds"])
    return Result(answer["seconds"], is_best(case, answer["objective"] if answer["feasible"] else None))


def is_best(case: dict[str, Any], objective: float | None) -> bool:
    """`objective` is None if no feasible point was found, which is the right answer to an infeasible case."""
    if objective is None or "objective" not in case:
        return objective is None and "objective" not in case
    shortfall = (objective - case["objective"]) * (-1 if case["sense"] == "max" else 1)
    return bool(shortfall <= case["tolerance"] * max(1, abs(case["objective"])))
