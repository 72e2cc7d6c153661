"""Run the notebooks named, or all of them. With --write, store their new outputs.

Without it, a cell whose metadata has "quick" runs that code instead, to keep a long study short.
"""

import argparse
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
parser.add_argument("--write", action="store_true")
options = parser.parse_args()

os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
os.environ.pop("MPLBACKEND", None)
for path in options.notebooks:
    print(path.name, flush=True)
    notebook = nbformat.read(path, as_version=4)
    if not options.write:
        for cell in notebook.cells:
            cell.source = cell.metadata.get("quick", cell.source)
    where = {"metadata": {"path": FOLDER}}
    NotebookClient(notebook, timeout=1800, record_timing=False, resources=where).execute()
    if options.write:
        nbformat.write(notebook, path)
