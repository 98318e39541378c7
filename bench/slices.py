"""Slices of a sparse set must cost their own size: ten times the nodes, about ten times the time."""

from measure import Setup, show_growth


def run(setup: Setup) -> None:
    show_growth(setup, "check", setup.corpus / "scale" / "slices.mod", 10_000 if setup.small else 100_000)
