"""`qt-course book`: build the Jupyter Book from the stored notebooks."""

import subprocess
import sys
from pathlib import Path

from qt_helpers.publishing.support import CommandError, find_checkout, require


def build_book(out: Path | None) -> int:
    require("book", "book", "sphinx", "myst_nb", "sphinx-mathjax-offline")
    root = find_checkout()
    if root is None:
        raise CommandError("Run this in the course's source folder, the one with jupyter_book/.")
    out = root if out is None else out.expanduser().resolve()
    settings = root / "jupyter_book"
    command = [
        *(sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"),
        *("build", str(root), "--path-output", str(out)),
        *("--config", str(settings / "_config.yml"), "--toc", str(settings / "_toc.yml")),
        # Without --all, a second build would skip an unchanged page and so miss its warning.
        *("--all", "--warningiserror", "--keep-going", "--nitpick", "-q"),
    ]
    if subprocess.call(command, stdout=subprocess.DEVNULL):  # warnings go to stderr
        raise CommandError("The book did not build cleanly. The warnings are above.")
    print(f"Open {out / '_build' / 'html' / 'index.html'}")
    return 0
