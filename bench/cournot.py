"""Many firms and one price: ten times the firms, about ten times the time and memory."""

from measure import Setup, show_growth


def run(setup: Setup) -> None:
    show_growth(setup, "solve", setup.corpus / "scale" / "cournot.mdl", 1_000 if setup.small else 10_000)
