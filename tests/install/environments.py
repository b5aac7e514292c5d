"""Clean virtual environments, for which pip must reach a package index."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PINNED = "-c", ROOT / "requirements.txt"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=3600, **options)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result


class Environment:
    """A new virtual environment, with an empty home and working folder."""

    def __init__(self, folder, *requirements):
        self.venv, self.home, self.work = folder / "venv", folder / "home", folder / "work"
        self.home.mkdir()
        self.work.mkdir()
        run(sys.executable, "-m", "venv", "--without-pip", self.venv)
        pip = sys.executable, "-m", "pip", "--python", self.venv / "bin/python"
        run(*pip, "install", "--no-compile", *requirements)
        (self.package,) = self.venv.glob("lib/*/site-packages/trimap_helpers")

    def python(self, *arguments, prefix=()):
        path = os.pathsep.join([str(self.venv / "bin"), os.defpath])
        variables = {"PATH": path, "HOME": str(self.home), "TRIMAP_SCALE": "quick"}
        return run(*prefix, self.venv / "bin/python", *arguments, cwd=self.work, env=variables)
