"""Every notebook runs, widgets included, with the libraries that Colab has."""

import re
import sys

import nbformat
import pytest

from .environments import ROOT, Environment

#: From pip-freeze.txt in https://github.com/googlecolab/backend-info, at commit 003ff57.
COLAB = [
    "beautifulsoup4==4.13.5",
    "cloudpickle==3.1.2",
    "ipykernel==6.17.1",
    "ipython==7.34.0",
    "ipywidgets==7.7.1",
    "jupyter_client==7.4.9",
    "matplotlib==3.10.0",
    "mpmath==1.3.0",
    "nbclient==0.10.4",
    "notebook==6.5.7",
    "numba==0.61.2",
    "numpy==2.1.3",
    "pandas==2.2.3",
    "pillow==11.3.0",
    "psutil==5.9.5",
    "scipy==1.16.3",
    "threadpoolctl==3.7.0",
    "tqdm==4.67.3",
    "traitlets==5.7.1",
]
#: What the site's line for Colab installs beside the package.
ADDED = ["anywidget", "markdownify"]
WIDGET = "application/vnd.jupyter.widget-view+json"
NOTEBOOKS = sorted([*ROOT.glob("chapters/*.ipynb"), *ROOT.glob("chapters/appendix/*.ipynb")])

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.version_info >= (3, 14), reason="Colab's NumPy is too old"),
]


@pytest.fixture(scope="module")
def colab(tmp_path_factory, wheel):
    """Pip refuses this if the wheel would replace one of Colab's libraries, and need a restart."""
    return Environment(tmp_path_factory.mktemp("colab"), *COLAB, wheel, *ADDED)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_a_notebook_runs_and_each_output_brings_its_style(colab, path):
    copy = colab.work / path.name
    copy.write_bytes(path.read_bytes())
    colab.python("-m", "jupyter", "execute", "--inplace", copy)
    notebook = nbformat.read(copy, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    bundles = [output.get("data", {}) for cell in cells for output in cell.outputs]

    calls = sum(len(re.findall(r"page\.(explorer|live)\(", cell.source)) for cell in cells)
    views = [bundle[WIDGET]["model_id"] for bundle in bundles if WIDGET in bundle]
    assert len(views) == calls
    for view in views:
        (widgets,) = notebook.metadata.widgets.values()
        assert widgets.state[view].model_name in ("VBoxModel", "AnyModel")

    for bundle in bundles:
        style, _, body = bundle.get("text/html", "").rpartition("</style>")
        for name in ("tm-caption", "tm-claim", "tm-erratum", "tm-figure", "tm-scale"):
            assert f".{name}" in style or f'class="{name}"' not in body
