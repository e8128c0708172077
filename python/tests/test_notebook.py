from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parents[2] / "examples" / "python" / "tour.ipynb"


def test_the_notebook_is_committed_without_outputs_and_shows_replays_and_plots():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    nbclient.NotebookClient(notebook, timeout=300, startup_timeout=120).execute()
    shown = [it.get("data", {}) for cell in notebook.cells for it in cell.get("outputs", [])]
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 2
    assert sum("image/svg+xml" in data for data in shown) == 1
    assert sum("image/png" in data for data in shown) == 1
