import pytest


@pytest.fixture(scope="session")
def site(root):
    """The html folder that `python start.py book` wrote."""
    html = root / "_build" / "html"
    if not (html / "index.html").is_file():
        pytest.fail("These tests read the built book. Run 'python start.py book' first.")
    return html
