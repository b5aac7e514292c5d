"""Find the ways round the book's rule: in a chapter's source, and in the claims of a run."""

import ast
import re

from .reruns import called

#: A comparison with these is one of signs, or of a ratio with 1, and hides no choice.
PLAIN_NUMBERS = (0, 1)
IN_WORDS = {2: "two|twice", 3: "three", 4: "four", 0.5: "half"}


def faults(cells):
    """Yield a sentence for each fault in ``cells``, which are syntax trees by their number."""
    for number, tree in cells.items():
        for node in ast.walk(tree):
            yield from (f"cell {number}: {fault}" for fault in _faults_of_a_call(node))


def faults_of_a_run(records):
    """Yield a sentence for each fault in entries of claims.json."""
    for record in records:
        if not record["summary"]:
            yield f"claim {record['id']} has no summary"
        for check in record["checks"]:
            where = f"claim {record['id']}, {' '.join(check['label'].split())}"
            if "this very measurement" in check["reason"]:
                yield f"{where}: the measurement is its own target"


def _faults_of_a_call(node):
    name = called(node)
    if not name:
        return
    given = {keyword.arg: keyword.value for keyword in node.keywords}
    if name == "claim" and "summary" not in given:
        yield "a claim has no summary="
    if isinstance(given.get("expect"), ast.Call | ast.Tuple | ast.List | ast.IfExp):
        yield "the text expects one verdict, whatever the scale and the run"
    if name == "judge_statement":
        given = dict(zip(("rule", "holds"), node.args, strict=False)) | given
        yield from _hidden_thresholds(given)
    if name == "judge_value":
        given = dict(zip(("label", "measured", "paper"), node.args, strict=False)) | given
        yield from _own_targets(given)


def _own_targets(given):
    if "measured" not in given:
        return
    measured = given["measured"]
    if isinstance(measured, ast.Tuple):
        measured = measured.elts[0]
    for name in ("paper", "ours", "second"):
        parts = ast.walk(given[name]) if name in given else []
        if ast.unparse(measured) in map(ast.unparse, parts):
            yield f"{name}= is made from the measurement, {ast.unparse(measured)}"


def _hidden_thresholds(given):
    """A number in a condition must also be in the words of its check."""
    words = " ".join(ast.unparse(given[k]) for k in ("rule", "paper", "measured") if k in given)
    words = re.sub(r"\{[^{}]*:[^{}]*\}", "", words)  # formats, as in {x:.2f}
    conditions = [given[k] for k in ("holds", "amended") if k in given]
    nodes = [node for condition in conditions for node in ast.walk(condition)]
    comparisons = [node for node in nodes if isinstance(node, ast.Compare)]
    for number in {x for node in comparisons for x in _numbers(node)} - set(PLAIN_NUMBERS):
        pattern = rf"(?<![\d.]){re.escape(str(number))}(?!\.?\d)"
        if number in IN_WORDS:
            pattern += f"|{IN_WORDS[number]}"
        if not re.search(pattern, words, re.IGNORECASE):
            yield f"the threshold {number} decides a check, and is not in its words"


def _numbers(node):
    """Yield the numbers of some arithmetic, but no index, power or argument."""
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield node.value
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        yield from _numbers(node.left)
    elif isinstance(node, ast.Compare | ast.BinOp | ast.UnaryOp):
        for child in ast.iter_child_nodes(node):
            yield from _numbers(child)
