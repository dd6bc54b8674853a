"""Parse the arguments of `qt-course` and report its errors."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from qt_helpers.publishing.book import build_book
from qt_helpers.publishing.lab import open_lab
from qt_helpers.publishing.support import CommandError, require

DEFAULT_FOLDER = "queueing-course"


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # The first flag and all after it are JupyterLab's: in "--port 9000", 9000 is no folder.
    lab_flags: list[str] = []
    if arguments[:1] == ["lab"] and not {"-h", "--help"} & set(arguments):
        first = next((n for n, word in enumerate(arguments) if word.startswith("-")), None)
        if first is not None:
            arguments, lab_flags = arguments[:first], arguments[first:]
    options = _parser().parse_args(arguments)
    try:
        if options.command == "lab":
            return open_lab(options.folder, lab_flags)
        if options.command == "book":
            return build_book(options.out)
        require("refresh", "lab", "nbclient", "ipykernel")
        from qt_helpers.publishing.refresh import refresh_all

        return refresh_all(options.notebooks)
    except (CommandError, OSError) as error:
        print(f"qt-course: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qt-course", description="Run the queueing course.")
    commands = parser.add_subparsers(dest="command", required=True)

    lab = commands.add_parser(
        "lab",
        usage="qt-course lab [DIR] [JupyterLab flags]",
        help="copy the chapters to a folder and open them in JupyterLab",
        description="Copy the chapters to DIR and open them. No file is ever overwritten.",
    )
    folder_help = f"where your copy lives (default: {DEFAULT_FOLDER})"
    lab.add_argument(
        "folder", metavar="DIR", nargs="?", type=Path, default=DEFAULT_FOLDER, help=folder_help
    )

    refresh = commands.add_parser("refresh", help="run notebooks again and store their outputs")
    notebooks_help = "default: all the chapters of the source folder"
    refresh.add_argument("notebooks", metavar="NOTEBOOK", nargs="*", type=Path, help=notebooks_help)

    book = commands.add_parser("book", help="build the book, with warnings as errors")
    out_help = "the pages go to DIR/_build/html (default: the source folder)"
    book.add_argument("--out", metavar="DIR", type=Path, help=out_help)
    return parser
