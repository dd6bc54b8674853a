import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from qt_helpers.publishing import cli, refresh

EXPLORER = """
import qt_helpers as qt
def draw(ax, n):
    ax.plot([0, n])
qt.Explorer(draw, {"n": qt.Slider("n", 1, 3)}, alt="A line.")
"""


def write(path, *cells):
    nbformat.write(new_notebook(cells=list(cells)), path)
    return path


def test_a_second_run_changes_no_byte(tmp_path, capsys):
    chatty = new_code_cell("for n in range(3): print(n, flush=True)")
    solution = new_code_cell("1 + 1", metadata={"tags": ["solution"]})
    path = write(tmp_path / "a.ipynb", new_code_cell(EXPLORER), chatty, solution)
    assert cli.main(["refresh", str(path)]) == 0
    first = path.read_bytes()
    assert cli.main(["refresh", str(path)]) == 0
    assert path.read_bytes() == first
    assert capsys.readouterr().out.endswith("unchanged\n")

    explorer, chatty, solution = nbformat.read(path, as_version=4).cells
    assert set(explorer.outputs[0].data) == {"image/png", "text/plain"}
    assert explorer.metadata.mystnb.image.alt.startswith("A line.")
    assert [output.text for output in chatty.outputs] == ["0\n1\n2\n"]
    assert solution.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


def test_a_failure_leaves_its_file_and_does_not_stop_the_rest(tmp_path, capsys):
    failing = write(tmp_path / "a.ipynb", new_code_cell("1"), new_code_cell("1 / 0"))
    damaged, listed = tmp_path / "b.ipynb", tmp_path / "c.ipynb"
    damaged.write_text("not a notebook")
    listed.write_text("[1]")
    before = {path: path.read_bytes() for path in (failing, damaged, listed)}
    good = write(tmp_path / "d.ipynb", new_code_cell("open('b.ipynb').read()"))

    assert cli.main(["refresh", *map(str, [*before, tmp_path / "absent.ipynb", good])]) == 1
    assert {path: path.read_bytes() for path in before} == before
    # A notebook runs in its own folder.
    assert "not a notebook" in str(nbformat.read(good, as_version=4).cells[0].outputs)
    assert len(list(tmp_path.iterdir())) == 4
    errors = capsys.readouterr().err
    assert all(words in errors for words in ("ZeroDivisionError", "not a valid", "No such file"))


def test_a_save_during_the_run_is_not_overwritten(tmp_path, monkeypatch):
    path = write(tmp_path / "a.ipynb", new_code_cell("1"))
    monkeypatch.setattr(refresh.NotebookClient, "execute", lambda _: path.write_text("newer"))
    assert cli.main(["refresh", str(path)]) == 1
    assert path.read_text() == "newer"


def test_outside_the_source_folder_nothing_is_guessed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["refresh"]) == cli.main(["book"]) == 1
    assert capsys.readouterr().err.count("source folder") == 2
