"""What the chapters leave: their claims, errata and figures, summed up and published.

The directives ``scorecard``, ``figure-index`` and ``errata`` make tables of them, and
``live-figure`` repeats a figure. The site has their files under ``results/``.
"""

import json
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective

from ..book.claims import (
    VERDICTS,
    badge,
    claim_anchor,
    claim_order,
    claims_table,
    erratum_card,
    tally,
)
from ..book.markup import Markup, as_markdown, link, table_html
from .builds import results_folder

_CLAIMS_PER_CHAPTER = {1: 3, 2: 14, 3: 8, 4: 6, 5: 9, 6: 6}
CLAIMS = [f"{c}.{i + 1}" for c, count in _CLAIMS_PER_CHAPTER.items() for i in range(count)]
FIGURES = [f"paper-fig-{n}" for n in range(1, 31)]


def collect(root: Path, kind: str) -> list[dict[str, Any]]:
    """Read the entries of one kind in page order, giving each its page's address in the site."""
    entries = []
    for path in root.rglob(f"{kind}-*.json"):
        page = path.parent.relative_to(root).as_posix()
        entries.append({**json.loads(path.read_text(encoding="utf-8")), "page": f"{page}.html"})
    entries.sort(key=lambda entry: (entry["page"], entry.pop("order", 0)))
    repeated = [name for name, n in Counter(entry["id"] for entry in entries).items() if n > 1]
    if repeated:
        raise ExtensionError(f"more than one page gives {kind} {', '.join(repeated)}")
    return entries


class _Summary(SphinxDirective):
    """A table made from the results of all the chapters."""

    def run(self) -> list[nodes.Node]:
        if self.env.app.builder.format != "html":  # LaTeX, say, which would drop the HTML
            return self.parse_text_to_nodes(as_markdown(self.html()))
        return [nodes.raw("", self.html(), format="html")]

    def entries(self, kind: str) -> list[dict[str, Any]]:
        up = "../" * self.env.docname.count("/")
        return [{**e, "page": up + e["page"]} for e in collect(results_folder(self.env), kind)]

    def require(self, entries: list[dict[str, Any]], expected: list[str], kind: str) -> None:
        """Fail the build if no chapter gave one of the expected claims or figures."""
        found = {entry["id"] for entry in entries}
        if missing := [name for name in expected if name not in found]:
            skipped = self.env.trimap_skipped.items()  # type: ignore[attr-defined]
            hint = "".join(f"\n{name} was not run, since {reason}" for name, reason in skipped)
            raise ExtensionError(f"no chapter gives {kind} {', '.join(missing)}{hint}")

    def html(self) -> str:
        raise NotImplementedError


class Scorecard(_Summary):
    """All the claims. Arguments choose a part: some verdicts, ``ours``, or the ``overview``."""

    optional_arguments = len(VERDICTS)

    def html(self) -> str:
        claims = sorted(self.entries("claim"), key=claim_order)
        self.require(claims, CLAIMS, "claim")
        scales = " and ".join(sorted({claim["scale"] for claim in claims}))
        papers = [claim for claim in claims if claim["id"] in CLAIMS]
        ours = [claim for claim in claims if claim not in papers]
        run = f"At the <strong>{scales}</strong> scale, on seed {claims[0]['seed']}"
        opening = f"<p>{run}, the paper's {len(papers)} claims"
        match self.arguments:
            case []:
                html = f"{opening} come out as {tally(papers)}.</p>{claims_table(papers)}"
                return html + _own(ours)
            case ["overview"]:
                return f"{opening} come out as follows.</p>{_overview(papers)}"
            case ["ours"]:
                return _own(ours)
            case verdicts if set(verdicts) <= set(VERDICTS):
                return claims_table([claim for claim in papers if claim["verdict"] in verdicts])
        raise self.error(f"a scorecard takes overview, ours, or some of {', '.join(VERDICTS)}")


def _own(claims: list[dict[str, Any]]) -> str:
    opening = f"<p>The book's own {len(claims)} claims come out as {tally(claims)}.</p>"
    return opening + claims_table(claims) if claims else ""


def _overview(claims: list[dict[str, Any]]) -> str:
    rows = []
    for verdict in VERDICTS:
        chosen = [claim for claim in claims if claim["verdict"] == verdict]
        links = [link(c["id"], f"{c['page']}#{claim_anchor(c['id'])}") for c in chosen]
        rows.append((badge(verdict), len(links), Markup(", ".join(links))))
    return table_html(("Verdict", "Count", "Claims"), rows)


class FigureIndex(_Summary):
    """The paper's figures, with links to their pages and their files."""

    def html(self) -> str:
        figures = self.entries("figure")
        self.require(figures, FIGURES, "figure")
        by_id = {figure["id"]: figure for figure in figures}
        up = "../" * self.env.docname.count("/")
        rows = (
            (
                link(number, f"{by_id[name]['page']}#{name}"),
                by_id[name]["alt"],
                link("CSV", f"{up}results/{name}.csv"),
                link("SVG", f"{up}results/{name}.svg"),
            )
            for number, name in enumerate(FIGURES, start=1)
        )
        return table_html(("Figure", "What it shows", "Data", "Picture"), rows)


class Errata(_Summary):
    """The paper's slips, with links to their witnesses."""

    def html(self) -> str:
        return "".join(
            erratum_card(e, link(f"Witness in chapter {_chapter(e)}.", f"{e['page']}#{e['id']}"))
            for e in self.entries("erratum")
        )


class Live(_Summary):
    """A notebook's live figure once more, by its name."""

    required_arguments = 1

    def html(self) -> str:
        figures = self.entries("live")
        wanted = f"live-{self.arguments[0]}"
        self.require(figures, [wanted], "figure")
        return next(str(figure["html"]) for figure in figures if figure["id"] == wanted)


def _chapter(entry: dict[str, Any]) -> str:
    return Path(entry["page"]).name.partition("_")[0].lstrip("0")


def _label(app: Sphinx, env: Any) -> None:
    """Let ``{ref}`` reach a figure or a claim by its label, as ``paper-fig-2`` or ``claim-2-7``."""

    def note(label: str, entry: dict[str, Any], title: str) -> None:
        page = entry["page"].removesuffix(".html")
        env.get_domain("std").note_hyperlink_target(label, page, label, title)

    for figure in collect(results_folder(env), "figure"):
        note(figure["id"], figure, "Figure " + figure["id"].rpartition("fig-")[2])
    for claim in collect(results_folder(env), "claim"):
        note(claim_anchor(claim["id"]), claim, f"Claim {claim['id']}")


def _publish(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    results = Path(app.outdir) / "results"
    shutil.rmtree(results, ignore_errors=True)
    results.mkdir()
    claims = sorted(collect(results_folder(app.env), "claim"), key=claim_order)
    (results / "claims.json").write_text(json.dumps(claims, indent=1), encoding="utf-8")
    for pattern in ("*.csv", "*.svg"):
        for path in results_folder(app.env).rglob(pattern):
            shutil.copy(path, results)


def connect(app: Sphinx) -> None:
    """Take part in a build."""
    app.add_directive("scorecard", Scorecard)
    app.add_directive("figure-index", FigureIndex)
    app.add_directive("errata", Errata)
    app.add_directive("live-figure", Live)
    app.connect("env-updated", _label)
    app.connect("build-finished", _publish)
