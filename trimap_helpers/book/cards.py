"""The HTML of claims, of their tables, and of errata.

A *record* is an entry of claims.json, or an erratum as a chapter stores it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .claims import NOT_APPLICABLE, VERDICTS, Check, Claim, Ruling, is_set_aside, shown
from .markup import Markup, link, table_html, text
from .unmeasured import name_gaps

Record = Mapping[str, Any]


def claim_card(claim: Claim) -> str:
    """Return a claim as a card: what was measured, and all its checks in a fold."""
    source = _source_of(claim.id)
    items = "".join(
        f'<li><div class="tm-rule">{text(name_gaps(check.label))}</div>'
        f"{_values(check, source, with_verdict=claim.applicable)}</li>"
        for check in claim.checks
    )
    return (
        f'<div class="tm-claim" id="{claim_anchor(claim.id)}">'
        f"<p><strong>Claim {text(claim.id)}.</strong> "
        f"{text(claim.statement)} {badge(claim.verdict)}</p>"
        f'<div class="tm-lead">{_opening(claim)}</div>'
        f"<details><summary>{_fold_title(claim)}</summary><ul>{items}</ul></details></div>"
    )


def _opening(claim: Claim) -> str:
    if not claim.applicable:
        return "This claim is about the paper's α and β, so your map gets no verdict."
    return text(_what_was_measured(claim.record()))


def _what_was_measured(record: Record) -> str:
    """Return a claim's summary, or else the check that decided it."""
    if record.get("summary"):
        return record["summary"]
    claimed = shown(record["paper"], record["paper_uncertainty"])
    measured = shown(record["measured"], record["uncertainty"])
    return f"{record['quantity']}. {_source_of(record['id'])}: {claimed}. Here: {measured}."


def _fold_title(claim: Claim) -> str:
    """Count the checks by verdict, so that no summary can hide one that fails."""
    total = len(claim.checks)
    title = {1: "The check", 2: "Both checks"}.get(total, f"All {total} checks")
    if not claim.applicable:
        return title
    count = Counter("aside" if is_set_aside(c) else c.verdict for c in claim.checks)
    if len(count) > 1:
        title += ": " + ", ".join(_counted(count[v], v) for v in (*VERDICTS, "aside") if count[v])
    if not claim.excluded:
        return title
    failing = len(claim.excluded)
    subject = f"{failing} of them" if total > 1 else "It"
    verb = "contradicts" if failing == 1 else "contradict"
    return f"{title}. <strong>{subject} {verb} the claim as stated.</strong>"


def _counted(number: int, kind: str) -> str:
    plurals = {"differs": "differ", "aside": "asides"}
    return f"{number} {plurals.get(kind, kind) if number > 1 else kind}"


def _values(check: Check, source: str, with_verdict: bool) -> str:
    """List what was claimed and what was measured, and if asked the verdict with its reason."""
    rows = [
        (source, text(shown(check.paper, check.paper_uncertainty))),
        ("Here", text(shown(check.measured, check.uncertainty))),
    ]
    if with_verdict:
        verdict = f"{check.verdict} (aside)" if is_set_aside(check) else check.verdict
        reason = str(text(check.reason))
        if isinstance(check, Ruling) and check.erratum:
            reason += "; see the " + link("erratum", f"#erratum-{check.erratum}")
        rows.append((verdict, Markup(reason)))
    items = "".join(f"<div><dt>{term}</dt><dd>{value}</dd></div>" for term, value in rows)
    return f"<dl>{items}</dl>"


def _source_of(claim_id: str) -> str:
    """Name what a claim is held against. Chapters 1 to 7 follow the paper, and the rest go on."""
    return "Paper" if re.match(r"[1-7]\.", claim_id) else "Expected"


def claim_anchor(claim_id: str) -> str:
    """Return the HTML id of a claim's card."""
    return "claim-" + claim_id.replace(".", "-")


def badge(verdict: str) -> Markup:
    """Return a verdict as a coloured label."""
    colour_class = "tm-" + verdict.replace(" ", "-")
    return Markup(f'<span class="tm-verdict {colour_class}">{verdict}</span>')


def tally(records: Sequence[Record]) -> str:
    """Say how many claims have each verdict."""
    count = Counter(record["verdict"] for record in records)
    present = [verdict for verdict in (*VERDICTS, NOT_APPLICABLE) if count[verdict]]
    return ", ".join(f"{count[verdict]} {badge(verdict)}" for verdict in present)


def claims_table(records: Sequence[Record]) -> str:
    """Return claims as a table, each linked to its card."""
    header = ("Claim", "Statement", "What we measured", "Verdict")
    return f'<div class="tm-claims">{table_html(header, map(_table_row, records))}</div>'


def _table_row(record: Record) -> list[str]:
    address = record.get("page", "") + "#" + claim_anchor(record["id"])
    measured: str = text(_what_was_measured(record))
    if record["excluded"]:
        failing = [check["label"] for check in record["checks"] if check.get("excluded")]
        more = f" (and {len(failing) - 1} more)" if len(failing) > 1 else ""
        note = f"Contradicts the claim as stated: {failing[0]}{more}."
        measured += f"<small>{text(note)}</small>"
    return [
        link(record["id"], address),
        record["statement"],
        Markup(measured),
        badge(record["verdict"]),
    ]


def claims_fold(records: Sequence[Record]) -> str:
    """Return the tally of a chapter's claims, which opens to show their table."""
    summary = f"<summary>This chapter's claims: {tally(records)}</summary>"
    return f'<details class="tm-fold">{summary}{claims_table(records)}</details>'


def erratum_card(record: Record, witness: str = "") -> str:
    """Return an erratum as a card, with the HTML of a link to its ``witness`` if that is far."""
    return (
        f'<div class="tm-erratum" id="{record["id"]}">'
        f"<p><strong>Erratum. In the paper:</strong> {text(record['printed'])}</p>"
        f"<p><strong>Correction:</strong> {text(record['correction'])} {witness}</p></div>"
    )


def erratum_fold(record: Record) -> str:
    """Return an erratum's card in a fold."""
    summary = "<summary>A slip in the paper, and its correction</summary>"
    return f'<details class="tm-slip">{summary}{erratum_card(record)}</details>'
