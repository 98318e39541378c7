"""Slices of a sparse set must cost their own size: ten times the nodes, about ten times the time."""

from measure import Setup, show, show_ratio


def run(setup: Setup) -> None:
    base = 10_000 if setup.small else 100_000
    runs = []
    for size in (base, 10 * base):
        runs.append(setup.measure(setup.mdl, "check", setup.corpus / "scale" / "slices.mod", "--set", f"N={size}"))
        show(f"mdl check, N = {size}", runs[-1])
    show_ratio("growth", runs[1], runs[0])
