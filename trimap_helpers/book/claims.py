"""A claim of the paper, the verdict that follows from its checks, and the card that shows it.

A claim has a deciding check for each of its parts, and may have others as evidence. Each check
also carries the verdict that the chapter's text expects. The notebook fails if a run rules that
out. If it merely gives another, the card says so.

A *record* is an entry of claims.json, or an erratum as a chapter stores it.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..estimates import pm
from .markup import Markup, link, table_html, text
from .unmeasured import name_gaps
from .verdicts import VERDICTS, Check

NOT_APPLICABLE = "not applicable"

Record = Mapping[str, Any]


class ClaimError(AssertionError):
    """A result is not what the text around it says."""


@dataclass(frozen=True)
class Claim:
    """A claim with its checks, at one scale."""

    id: str
    statement: str
    checks: tuple[Check, ...]
    scale: str
    applicable: bool = True
    summary: str = ""  #: What was measured, in plain words.
    seed: int = 0
    readers_map: bool = False  #: The run is on another map than the text describes.

    @property
    def deciding(self) -> list[Check]:
        """The checks that vote: those that are not asides, or else all."""
        return [check for check in self.checks if not check.aside] or list(self.checks)

    @property
    def evidence(self) -> list[Check]:
        """The other checks."""
        return [check for check in self.checks if check not in self.deciding]

    @property
    def lead(self) -> Check:
        """The first deciding check with the worst verdict."""
        return max(self.deciding, key=lambda check: _rank(check.verdict))

    @property
    def verdict(self) -> str:
        """The worst verdict of the deciding checks. What could not be measured is open."""
        return VERDICTS[_rank(self.lead.verdict)] if self.applicable else NOT_APPLICABLE

    @property
    def expected(self) -> str:
        """The verdict that the text expects."""
        verdicts = [c.verdict if c.verdict in c.expect else c.expect[0] for c in self.deciding]
        return max(verdicts, key=_rank)

    @property
    def excluded(self) -> list[Check]:
        """The checks that contradict the claim as it is stated."""
        return [check for check in self.checks if self.applicable and check.excluded]

    @property
    def dissent(self) -> list[Check]:
        """The evidence against the verdict: it differs, or confirms the very thing that did."""
        if not self.applicable:
            return []
        fallen = [check.paper for check in self.deciding if check.verdict == "differs"]
        if fallen:
            return [c for c in self.evidence if c.verdict == "confirmed" and c.paper in fallen]
        return [check for check in self.evidence if check.verdict == "differs"]

    def enforce(self) -> None:
        """Raise :class:`ClaimError` if a check rules out what the text says of this map.

        An aside can do that only as an exact statement, or by having no value.
        """
        if self.readers_map or not self.applicable:
            return
        for check in self.checks:
            is_exact = isinstance(check.paper, str) and not check.uncertainty
            binding = not check.aside or is_exact or check.verdict == "undefined"
            if binding and check.verdict not in check.expect and not check.marginal:
                raise ClaimError(
                    f"Claim {self.id}, {check.label}: the text says {' or '.join(check.expect)}, "
                    f"but the result is {check.verdict} ({check.reason}). The paper has "
                    f"{_shown(check.paper, check.paper_uncertainty)}, and this run gives "
                    f"{_shown(check.measured, check.uncertainty)}."
                )

    def record(self) -> dict[str, Any]:
        """Return the entry of claims.json, whose headline is the leading check."""
        checks = [_check_record(check) for check in self.checks]
        headline = checks[self.checks.index(self.lead)]
        return {
            "id": self.id,
            "statement": self.statement,
            "paper": headline["paper"],
            "paper_uncertainty": headline["paper_uncertainty"],
            "measured": headline["measured"],
            "uncertainty": headline["uncertainty"],
            "verdict": self.verdict,
            "scale": self.scale,
            "quantity": self.lead.label,
            "excluded": bool(self.excluded),
            "checks": checks,
            "summary": self.summary if self.applicable else "",
            "seed": self.seed,
            "expected": self.expected,
            "dissent": [self.checks.index(check) for check in self.dissent],
        }


def claim_order(record: Record) -> list[str]:
    """Sort claim 2.10 after claim 2.9."""
    return [part.zfill(4) for part in record["id"].split(".")]


def _rank(verdict: str) -> int:
    return VERDICTS.index("open" if verdict == "undefined" else verdict)


def _shown(value: float | str | None, uncertainty: float | None) -> str:
    """Write a check's value, whether it is a number or words."""
    if isinstance(value, int | float):
        value = pm(value, uncertainty or 0.0)
    return name_gaps(value or "nan")


def _check_record(check: Check) -> dict[str, Any]:
    fields = asdict(check)
    fields["expect"] = list(check.expect)
    return {name: _for_json(value) for name, value in fields.items()}


def _for_json(value: Any) -> Any:
    """JSON has no NumPy scalars, no infinity and no NaN."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def claim_card(claim: Claim) -> str:
    """Return a claim as a card: what was measured, and all its checks in a fold."""
    deciding = claim.deciding
    evidence = claim.evidence
    title = "The deciding check" if len(deciding) == 1 else f"The {len(deciding)} deciding checks"
    if evidence:
        title += f", and {len(evidence)} more as evidence"
    return (
        f'<div class="tm-claim" id="{claim_anchor(claim.id)}">'
        f"<p><strong>Claim {text(claim.id)}.</strong> "
        f"{text(claim.statement)} {badge(claim.verdict)}</p>"
        f'<div class="tm-lead">{_finding(claim.record())}</div>'
        f"<details><summary>{title}</summary>{_list(claim, deciding + evidence)}</details></div>"
    )


def evidence_note(claim: Claim, checks: Sequence[Check]) -> str:
    """Return what stands where ``checks`` were added to a card."""
    card = link(f"claim {claim.id}", "#" + claim_anchor(claim.id))
    return f'<div class="tm-evidence"><p>Evidence on {card}:</p>{_list(claim, checks)}</div>'


def _list(claim: Claim, checks: Sequence[Check]) -> str:
    items = []
    for check in checks:
        role = "<em>Decides.</em> " if check in claim.deciding else ""
        label = f'<div class="tm-rule">{role}{text(name_gaps(check.label))}</div>'
        items.append(f"<li>{label}{_values(check, _source_of(claim.id), claim.applicable)}</li>")
    return f"<ul>{''.join(items)}</ul>"


def _finding(record: Record) -> Markup:
    """Say what was measured, and then whatever the summary was not written for."""
    if record["verdict"] == NOT_APPLICABLE:
        return text("This claim does not cover your α and β, so it gets no verdict.")
    source = _source_of(record["id"])
    sentences = [text(record["summary"] or _test(record["quantity"], record, source))]
    if record["verdict"] != record["expected"]:
        sentences.append(Markup(f"<strong>The text expected “{record['expected']}”.</strong>"))
    for check in (record["checks"][k] for k in record["dissent"]):
        test = text(_test(check["label"], check, source))
        sentences.append(Markup(f"<strong>Another test disagrees.</strong> {test}"))
    return Markup(" ".join(sentences))


def _test(label: str, values: Record, source: str) -> str:
    """Write a check so that its label, which may be false, cannot be taken for the finding."""
    claimed = _shown(values["paper"], values["paper_uncertainty"])
    measured = _shown(values["measured"], values["uncertainty"])
    return f"“{name_gaps(label)}”: we find {measured} ({source.lower()}: {claimed})."


def _values(check: Check, source: str, with_verdict: bool) -> str:
    """List what was claimed and what was measured, and if asked the verdict with its reason."""
    rows = [
        (source, text(_shown(check.paper, check.paper_uncertainty))),
        ("Here", text(_shown(check.measured, check.uncertainty))),
    ]
    if with_verdict:
        reason = str(text(check.reason))
        if check.erratum:
            reason += "; see the " + link("erratum", f"#erratum-{check.erratum}")
        rows.append((VERDICTS[_rank(check.verdict)], Markup(reason)))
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
    return [
        link(record["id"], address),
        record["statement"],
        _finding(record),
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
