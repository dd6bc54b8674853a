"""Set up the course in a private environment, and run it.

python start.py [FLAGS]       open JupyterLab; flags such as --no-browser and --port pass through
python start.py test [FLAGS]  test the package and the notebooks; flags go to pytest
python start.py book          build the book
python start.py refresh       run the notebooks again and store their outputs
"""

from __future__ import annotations

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENV = ROOT / ".qt-env"
SCRIPTS = ENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
# Written last, so an environment without it is one whose set-up was cut short.
STAMP = ENV / "installed.txt"
# Each extra in pyproject.toml includes the ones before it.
EXTRAS = ["lab", "book", "dev"]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def set_up(extra: str) -> None:
    """Make sure that the environment holds the pinned packages of `extra`."""
    place = digest(sys.version, str(ROOT))
    pins = digest(*[(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")])
    stamp = STAMP.read_text(errors="replace").split() if STAMP.exists() and PYTHON.exists() else []
    usable = len(stamp) == 3 and stamp[0] == place and stamp[2] in EXTRAS
    if usable:
        extra = max(extra, stamp[2], key=EXTRAS.index)
    if stamp == [place, pins, extra]:
        return

    print(f"Setting up {ENV}. This takes a few minutes, once.", flush=True)
    STAMP.unlink(missing_ok=True)
    if not usable and subprocess.call([sys.executable, "-m", "venv", "--clear", str(ENV)]):
        sys.exit("Could not make the environment. On Debian or Ubuntu, install python3-venv.")
    install = ["pip", "install", "--quiet", "-c", "constraints.txt", "-e", f".[{extra}]"]
    if subprocess.call([str(PYTHON), "-m", *install], cwd=ROOT, env=activated()):
        sys.exit("The install failed; pip's message is above. Run this command again to retry.")
    # pip compiles no package that is installed in place, and Python may be set not to keep it.
    subprocess.call([str(PYTHON), "-m", "compileall", "-qq", "qt_helpers"], cwd=ROOT)
    STAMP.write_text(f"{place} {pins} {extra}\n")


def activated() -> dict[str, str]:
    """The environment variables that put the private environment first."""
    path = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", os.defpath)])
    return {**os.environ, "PATH": path, "VIRTUAL_ENV": str(ENV)}


def plan(arguments: list[str]) -> tuple[str, list[str], Path]:
    """The extra to install, the module to run with its arguments, and the folder to run it in."""
    if not arguments or arguments[0].startswith("-"):
        arguments = ["lab", *arguments]
    command, *flags = arguments
    if command == "test":
        return "dev", ["pytest", "-n", "auto", "--maxprocesses", "4", *flags], ROOT
    if command == "lab":
        return "lab", ["qt_helpers.publishing", "lab", str(ROOT / "notebooks"), *flags], Path.cwd()
    if command in ("book", "refresh"):
        return "book" if command == "book" else "lab", ["qt_helpers.publishing", *arguments], ROOT
    sys.exit(f"Unknown command {command!r}.\n\n{__doc__}")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an old Python meets first)
        sys.exit(f"The course needs Python 3.11 or newer. This is {sys.version.split()[0]}.")
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    extra, module, folder = plan(arguments)
    try:
        set_up(extra)
    except KeyboardInterrupt:
        sys.exit("Set-up was interrupted. Run this command again to finish it.")
    command = [str(PYTHON), "-m", *module]
    os.chdir(folder)
    if os.name != "nt":
        os.execve(PYTHON, command, activated())
    # Windows cannot replace a process. Wait for the child, and leave Ctrl+C to it.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command, env=activated())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
