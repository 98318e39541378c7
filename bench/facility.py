"""Instantiating a large LP, beside GLPK's translator."""

import shutil
import tempfile
from pathlib import Path

from measure import Setup, show, show_ratio


def run(setup: Setup) -> None:
    size = 100 if setup.small else 1000
    model = setup.corpus / "scale" / "facility.mod"
    ours = setup.measure(setup.mdl, "check", model, "--set", f"N={size}")
    show(f"mdl check, N = {size}", ours)
    if not shutil.which("glpsol"):
        print("  glpsol is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "size.dat"
        data.write_text(f"data;\nparam N := {size};\nend;\n")
        peer = setup.measure("glpsol", "--check", "--math", model, "--data", data)
    show("glpsol --check", peer)
    show_ratio("glpsol / mdl", peer, ours)
