import shutil

from qt_helpers.publishing import cli


def test_a_warning_fails_the_build_every_time(root, tmp_path, monkeypatch, capfd):
    settings = tmp_path / "jupyter_book"
    shutil.copytree(root / "jupyter_book", settings, ignore=shutil.ignore_patterns("*.md"))
    (settings / "_toc.yml").write_text("format: jb-book\nroot: jupyter_book/index\n")
    (settings / "index.md").write_text("# Title\n\n### A heading that skips a level\n")
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert cli.main(["book"]) == 1
        assert "Non-consecutive header" in capfd.readouterr().err
