"""Two builds of a tiny book, by the command and the configuration that users have."""

import os
import re
import sys
from pathlib import Path

import yaml

from trimap_helpers.site.downloads import PDF_NAME, SUPPLEMENT_NAME, link_to_pdf

from ..processes import python
from .test_site import write

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "_config.yml").read_text("utf-8"))
BUILD = """
import sys
from jupyter_book.cli.main import main
sys.stderr = sys.stdout
main(["build", ".", "--all", "-W"])
"""


def wait_for(process, words):
    assert any(words in line for line in iter(process.stdout.readline, ""))


def test_a_second_build_waits_and_gives_a_site_with_its_buttons(tmp_path):
    wait = "import os, time\nwhile not os.path.exists('../go'): time.sleep(0.05)"
    tool = "import shutil; print(shutil.which('python'))"
    write(tmp_path / "chapters/one.ipynb", wait, tool)
    if os.name == "posix":
        (tmp_path / "chapters/.#index.md").symlink_to("nowhere")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: chapters/one")
    (tmp_path / "references.bib").touch()
    setting = CONFIG["repository"] | {"url": "https://github.com/OWNER/NAME.git"}
    (tmp_path / "_config.yml").write_text(yaml.dump(CONFIG | {"repository": setting}))
    with python(BUILD, tmp_path, PATH=os.defpath) as first:  # the environment is not activated
        wait_for(first, "one.ipynb: running")
        with python(BUILD, tmp_path, PATH=os.defpath) as second:
            wait_for(second, "Another build is running")
            (tmp_path / "go").touch()
            for build in (first, second):
                printed = build.communicate(timeout=600)[0]
                assert build.returncode == 0, printed

    site = tmp_path / "_build/html"
    assert (site / ".nojekyll").is_file() and (site / "_sources/chapters/one.ipynb.js").is_file()
    link_to_pdf(site)
    link_to_pdf(site)
    html = (site / "chapters/one.html").read_text("utf-8")
    assert html.count(f'href="../{PDF_NAME}"') == html.count(f'href="../{SUPPLEMENT_NAME}"') == 1
    assert os.path.dirname(sys.executable) in html
    assert set(re.findall(r'<a href="(https://[^"]*)"', html)) == {
        "https://github.com/OWNER/NAME",
        "https://github.com/OWNER/NAME/blob/main/chapters/one.ipynb?plain=1",
        "https://mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/chapters/one.ipynb",
        "https://colab.research.google.com/github/OWNER/NAME/blob/main/chapters/one.ipynb",
    }
