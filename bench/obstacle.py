"""MCPLIB's obstacle problem, beside IPOPT on the bounded QP whose optimality conditions it is.

Run as a script with the size of the grid, this file solves the QP, so that IPOPT has a process of its own.
"""

import importlib
import importlib.util
import json
import math
import sys
import time
from dataclasses import replace

from measure import Setup, show, show_ratio

# An interior point method stops a little inside its bounds.
AGREEMENT = 1e-3


def run(setup: Setup) -> None:
    size = 30 if setup.small else 300
    model = setup.corpus / "mcplib" / "obstacle.mod"
    grid = ["--set", f"M={size}", "--set", f"N={size}"]
    ours = setup.measure(setup.mdl, "solve", model, *grid, "--json", "--show", f"v[{size // 2},{size // 2}]")
    show(f"mdl solve, {size} x {size}", ours)
    if importlib.util.find_spec("casadi") is None:
        print("  casadi is not installed")
        return
    process = setup.measure(sys.executable, __file__, str(size))
    answer = json.loads(process.output)
    peer = replace(process, seconds=answer["seconds"])
    show("IPOPT, its solve alone", peer)
    show_ratio("IPOPT / mdl", peer, ours)
    centre = json.loads(ours.output)["solves"][0]["variables"]["v"][0]["value"]
    if abs(centre - answer["centre"]) > AGREEMENT:
        sys.exit(f"the heights at the centre differ: {centre} and {answer['centre']}")


def solve_with_ipopt(size: int) -> dict[str, float]:
    """Minimises v'Av / 2 - h^2 sum(v), with A the five-point Laplacian, between the model's obstacles."""
    casadi = importlib.import_module("casadi")
    step = 1 / (size + 1)
    points = range(1, size + 1)
    wave = [math.sin(9.2 * step * i) * math.sin(9.3 * step * j) for i in points for j in points]
    lower, upper = [w**3 for w in wave], [w**2 + 0.2 for w in wave]

    identity = casadi.DM.eye(size)
    shift = casadi.DM(casadi.Sparsity.band(size, 1), 1)
    line = 2 * identity - shift - shift.T
    laplacian = casadi.kron(line, identity) + casadi.kron(identity, line)
    height = casadi.MX.sym("height", size * size)
    energy = casadi.dot(height, casadi.mtimes(laplacian, height)) / 2 - step**2 * casadi.sum1(height)
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "hessian_constant": "yes"}}
    solver = casadi.nlpsol("obstacle", "ipopt", {"x": height, "f": energy}, options)
    arguments = {"x0": casadi.DM([max(0.0, low) for low in lower]), "lbx": casadi.DM(lower), "ubx": casadi.DM(upper)}

    start = time.perf_counter()
    solution = solver(**arguments)
    seconds = time.perf_counter() - start
    if not solver.stats()["success"]:
        sys.exit(f"IPOPT: {solver.stats()['return_status']}")
    middle = size // 2 - 1
    return {"seconds": seconds, "centre": float(solution["x"][middle * size + middle])}


if __name__ == "__main__":
    print(json.dumps(solve_with_ipopt(int(sys.argv[1]))))
