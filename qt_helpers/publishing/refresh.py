"""`qt-course refresh`: run notebooks and store their outputs, the same bytes every time."""

import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from traitlets.config import Config

from qt_helpers.publishing.support import CommandError, find_checkout

SECONDS_PER_CELL = 600
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def refresh_all(paths: Sequence[Path]) -> int:
    """Refresh each notebook. One that fails does not stop the others."""
    if not paths:
        root = find_checkout()
        if root is None:
            raise CommandError("Name the notebooks to refresh, or run this in the source folder.")
        paths = sorted((root / "notebooks").glob("*.ipynb"))
    # If a kernel had to build matplotlib's font cache, its notice would be stored as output.
    import matplotlib.font_manager  # noqa: F401

    failed = False
    for path in paths:
        try:
            print(f"{path}: {'updated' if refresh(path) else 'unchanged'}", flush=True)
        except (CommandError, OSError) as error:
            print(f"{path} was left as it was. {error}", file=sys.stderr)
            failed = True
    return int(failed)


def refresh(path: Path) -> bool:
    """Run one notebook and store the result. Returns whether the file changed."""
    path = path.resolve()
    before = path.read_bytes()
    try:
        notebook = nbformat.reads(before.decode("utf-8-sig"), as_version=4)
        nbformat.validate(notebook)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise CommandError(f"It is not a valid notebook: {error!s:.200}") from None
    _execute(notebook, path.parent)
    _normalise(notebook)
    after = f"{nbformat.writes(notebook)}\n".encode()
    if path.read_bytes() != before:
        raise CommandError("It was saved by someone else during the run.")
    if after != before:
        _replace(path, after)
    return after != before


def _execute(notebook: NotebookNode, folder: Path) -> None:
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        config=Config({"KernelManager": {"transport_encryption": "auto"}}),
        timeout=SECONDS_PER_CELL,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(folder)}},
    )
    try:
        client.execute()
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise CommandError(re.sub(r"\x1b\[[0-9;]*m", "", str(error)).strip()) from None


def _normalise(notebook: NotebookNode) -> None:
    """Drop what varies between runs and machines, and turn tags into what each viewer reads."""
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        if cell.cell_type != "code":
            continue
        for output in cell.outputs:
            # A stored widget is an error where no kernel runs. Without it the still picture shows.
            output.get("data", {}).pop(_WIDGET_VIEW, None)
            if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
                _book_settings(cell)["image"] = {"alt": alt}
        _fold(cell)


def _fold(cell: NotebookNode) -> None:
    """The book folds a cell by its tags, and JupyterLab by its `jupyter` metadata."""
    tags = cell.metadata.get("tags", [])
    if "solution" in tags:
        if "hide-cell" not in tags:
            tags.append("hide-cell")
        cell.metadata["collapsed"] = True
        cell.metadata.setdefault("jupyter", {}).update(source_hidden=True, outputs_hidden=True)
        _book_settings(cell).update(
            code_prompt_show="Solution in code", code_prompt_hide="Solution in code"
        )
    elif "hide-input" in tags:
        cell.metadata.setdefault("jupyter", {})["source_hidden"] = True


def _book_settings(cell: NotebookNode) -> NotebookNode:
    cell.metadata.setdefault("mystnb", NotebookNode())
    settings: NotebookNode = cell.metadata["mystnb"]
    return settings


def _replace(path: Path, content: bytes) -> None:
    """Swap the file in one step, so that an interruption cannot leave half a notebook."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".refresh-") as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(content)
        shutil.copymode(path, draft)
        draft.replace(path)
