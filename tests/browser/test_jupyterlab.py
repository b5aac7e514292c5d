"""Chapter 1, from the download of all the notebooks, in a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from ..chapters.source import folds, is_folded
from .built import CHAPTERS, bundle

NOTEBOOK = f"{CHAPTERS[0]}.ipynb"
LINKED = "chapters/appendix/methods.ipynb"

# A cell after the chapter's own. Its bad value is one that no first frame would have met.
EXPLORERS = """
page.widgets["face"].set(alpha="1/3", steps=2)
page.explorer(lambda ax, n: ax.plot([0, n]), {"slope": [1, 2]}, "A slope.", alt="A line.")

def faulty(ax, kind):
    if kind == "bad":
        raise ValueError("cannot draw <b>this</b>")
    if kind == "beta":
        raise ValueError(page.widgets["face"].controls["beta"])
    ax.plot([0, 1])

page.explorer(faulty, {"faulty": ["good", "bad", "beta"]}, "The end of the run.", alt="A line.")
"""

OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ServerApp.ip=127.0.0.1",
    "--ServerApp.port=0",
    "--ServerApp.terminals_enabled=False",
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "extensionmanager-extension/plugin": {"enabled": False},
}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """The unpacked download. The chapter gains a link to the end of a page, and two explorers."""
    with bundle() as archive:
        archive.extractall(unpacked := tmp_path_factory.mktemp("work"))
    (work,) = unpacked.iterdir()
    end = nbformat.read(work / LINKED, 4).cells[-1]
    link = f"[Far away](../{LINKED}#cell-id={end.id})"
    notebook = nbformat.read(work / NOTEBOOK, 4)
    notebook.cells += [nbformat.v4.new_markdown_cell(link), nbformat.v4.new_code_cell(EXPLORERS)]
    nbformat.write(notebook, work / NOTEBOOK)
    return work


@pytest.fixture(scope="module")
def server(tmp_path_factory, work):
    """Start JupyterLab, with none of the user's configuration."""
    home = tmp_path_factory.mktemp("home")
    for plugin, values in SETTINGS.items():
        path = home / f"settings/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    environment = {
        **os.environ,
        "TRIMAP_SCALE": "quick",
        "JUPYTER_TOKEN": secrets.token_hex(24),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        "IPYTHONDIR": str(home / "ipython"),
    }
    command, log = [sys.executable, "-m", "jupyterlab", *OPTIONS], home / "log"
    with log.open("w") as file:
        process = subprocess.Popen(command, cwd=work, env=environment, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 120
        details = home / f"runtime/jpserver-{process.pid}.json"
        while not ("is running at" in log.read_text() and details.exists() and details.read_text()):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield json.loads(details.read_text())
    finally:
        process.terminate()
        process.wait(60)


@pytest.fixture(scope="module")
def lab(visit, server):
    """The notebook, after Run All Cells."""
    url = f"http://127.0.0.1:{server['port']}/lab/tree/{NOTEBOOK}?token={server['token']}"
    with visit(url, port=server["port"], viewport={"width": 1280, "height": 1000}) as tab:
        page = tab.page
        expect(page.locator("#jp-bottom-panel")).to_contain_text("Idle")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        end = page.locator(".tm-caption", has_text="The end of the run.")
        end.or_(page.locator(".jp-OutputArea-output", has_text="Traceback")).wait_for()
        yield page


def test_chapter_runs_and_reads_cleanly(lab):
    assert (
        lab.locator("[data-mime-type$='stderr'], [data-mime-type$='error']").all_inner_texts() == []
    )
    expect(lab.locator(".tm-scale")).to_contain_text("quick")
    expect(lab.locator(".tm-claim .tm-verdict").first).to_have_css("font-weight", "700")
    expect(lab.locator(".jp-OutputArea .math mjx-container").first).to_be_attached()
    expect(lab.locator(".jp-OutputArea .math:not(:has(mjx-container))")).to_have_count(0)
    expect(lab.locator("mjx-merror")).to_have_count(0)


def test_what_the_site_folds_is_still_collapsed_after_run_all(lab, work):
    notebook = nbformat.read(work / NOTEBOOK, 4)
    in_sight = [owner in (None, k) for k, owner in enumerate(folds(notebook))]
    cells = lab.locator(".jp-Cell")
    assert not all(in_sight)
    assert cells.evaluate_all("all => all.map(cell => cell.checkVisibility())") == in_sight
    editors = "all => all.map(cell => Boolean(cell.querySelector('.cm-editor')?.checkVisibility()))"
    assert cells.evaluate_all(editors) == [
        shown and cell.cell_type == "code" and not is_folded(cell)
        for shown, cell in zip(in_sight, notebook.cells, strict=True)
    ]


def test_python_redraws_when_a_slider_moves(lab):
    explorer = lab.locator(".widget-vbox:has(.noUi-handle)").last
    handle, images = explorer.locator(".noUi-handle").first, explorer.locator("img")
    handle.scroll_into_view_if_needed()
    read = "all => Promise.all(all.map(async image => (await fetch(image.src)).text()))"
    before, address = images.evaluate_all(read), images.evaluate_all("all => all.map(i => i.src)")
    handle.press("ArrowLeft" if float(handle.get_attribute("aria-valuenow")) else "ArrowRight")
    lab.wait_for_function(
        "([box, old]) => [...box.querySelectorAll('img')].some((image, i) => image.src !== old[i])",
        arg=[explorer.element_handle(), address],
    )
    assert images.evaluate_all(read) != before


def test_error_in_a_callback_is_shown_as_text_and_then_cleared(lab):
    menu = lab.locator(".widget-dropdown", has_text="faulty").locator("select")
    menu.select_option(label="bad")
    expect(lab.locator(".tm-error")).to_have_text("ValueError: cannot draw <b>this</b>")
    menu.select_option(label="good")
    expect(lab.locator(".tm-error")).to_have_count(0)


def test_a_live_figure_computes_and_shares_its_controls_with_python(lab):
    face = lab.locator(".tm-live:has(.tm-desk)").first
    face.scroll_into_view_if_needed()
    expect(face.locator("[name=alpha]")).to_have_value("1/3")
    expect(face.locator("[name=beta]")).to_have_value("(sqrt(5)-1)/2")
    expect(face.locator("output")).to_have_text("Step 2: the shear")
    face.locator("[name=beta]").select_text()
    face.locator("[name=beta]").press_sequentially("1/(2e)")  # some are JupyterLab's shortcuts
    lab.locator(".widget-dropdown", has_text="faulty").locator("select").select_option(label="beta")
    expect(lab.locator(".tm-error")).to_have_text("ValueError: 1/(2e)")


def test_a_link_opens_another_notebook_at_its_cell(lab):
    lab.get_by_role("link", name="Far away").click()
    expect(lab.locator(".lm-DockPanel .lm-mod-current")).to_contain_text("methods.ipynb")
    expect(lab.locator(".jp-NotebookPanel:visible .jp-Cell").last).to_be_in_viewport()
