"""The one rule by which the book turns a measurement into a verdict.

A number *differs* from the claimed one if it misses by over three standard errors, and by more
than the tolerance. It is *confirmed* if it agrees, with an error within the tolerance: a blunt
measurement can contradict a claim, but it cannot confirm one.

A verdict near one of these limits changes with the seed. So a check also says whether it is
*marginal*: not what the text expects, but without ruling that out by four standard errors.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from ..estimates import Estimate, sci
from ..inputs.arguments import plain, real
from .unmeasured import is_unmeasured

#: From best to worst. A claim takes the worst verdict among its deciding checks.
VERDICTS = ("confirmed", "refined", "open", "differs")
#: The tolerance of a claimed value, as a share of it, unless its own uncertainty is more.
SHARP = 1 / 15
#: An identity holds if floating-point arithmetic misses it by less than this.
ROUNDING = 1e-6

_AGREE = 3  # standard errors, within which two values agree
_WIDE = 4  # and beyond which a run rules something out

Value = float | tuple[float, float]


@dataclass(frozen=True)
class Check:
    """One test within a claim, from :func:`judge_value` or one of its siblings."""

    label: str
    paper: float | str
    paper_uncertainty: float | None
    measured: float | str
    uncertainty: float | None
    verdict: str
    reason: str
    expect: tuple[str, ...]
    excluded: bool = False  #: The run contradicts the claim as it is stated.
    aside: bool = False  #: It is evidence, and has no vote.
    erratum: str = ""
    marginal: bool = False  #: The verdict is not the expected one, but does not rule that out.

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Read a pickle. One that lacks ``excluded`` was judged at two standard errors."""
        defaults = {"excluded": False, "aside": False, "erratum": "", "marginal": False}
        vars(self).update(defaults | state)
        if "excluded" in state or isinstance(self.paper, str) or isinstance(self.measured, str):
            return
        error = math.hypot(self.uncertainty or 0, self.paper_uncertainty or 0)
        vars(self)["excluded"] = abs(self.measured - self.paper) > 2 * error


def agree(one: Value, other: Value) -> bool:
    """Say whether two values are within three times their uncertainties, added in quadrature.

    >>> agree((115, 3), (100, 4)), agree((116, 3), (100, 4))
    (True, False)
    """
    if is_unmeasured((one, other)):
        return False
    if not _all_finite(one, other):
        raise ValueError(f"cannot compare {one} with {other}: both must be finite")
    if isinstance(one, Integral) and isinstance(other, Integral):
        return int(one) == int(other)  # exactly, beyond the floats too
    miss, error = _read_value(one) - _read_value(other)
    return bool(abs(miss) <= _AGREE * error)


def judge_value(
    label: str,
    measured: Value,
    paper: Value,
    *,
    ours: Value | None = None,
    erratum: str = "",
    second: Value | None = None,
    aside: bool = False,
    expect: str | Sequence[str] = "confirmed",
) -> Check:
    """Judge a claimed number by the book's rule. A value is x or (x, uncertainty).

    ``ours`` is the book's own value, from a theory or from other data. It refines the paper's
    if it lies within two fifteenths of it, or if it comes from the ``erratum`` of that name.
    ``second`` is the result of an independent method, and leaves the check open if it disagrees.
    An ``aside`` is evidence, which stays on the card and has no vote. ``expect`` is the verdict
    that the text asserts.

    >>> [judge_value("exponent", x, -1.5).verdict for x in [(-1.4, 0.1), (-1.4, 0.2), (-1, 0.1)]]
    ['confirmed', 'open', 'differs']
    >>> judge_value("exponent", (-1.45, 0.01), -1.5).verdict
    'refined'
    """
    found = _read_value(measured)
    claimed = _read_value(paper)
    check = _unjudged(label, claimed, found, expect, aside, erratum)
    if not _all_finite(measured, paper, ours, second):
        return check

    fits = agree(measured, paper)
    reasons = [_how_far(found - claimed, fits)]
    targets = [claimed]
    amended = False
    if ours is not None and _is_same_estimate(ours, measured):
        reasons.append("the book's value is this very measurement, and does not count")
    elif ours is not None:
        ours_fits = agree(measured, ours)
        our_value = _read_value(ours)
        reasons.append(f"the book's value, {our_value}, {'fits' if ours_fits else 'does not fit'}")
        if erratum or abs(our_value.value - claimed.value) <= 2 * SHARP * abs(claimed.value):
            targets.append(our_value)
            amended = ours_fits

    def tolerance(target: Estimate) -> float:
        return max(SHARP * (abs(target.value) or 1), claimed.error)

    # By how much the run lies outside the tolerance of the nearer target, and with what error.
    misses = [found - target for target in targets]
    excess, error = min(
        (abs(miss.value) - tolerance(target), miss.error)
        for miss, target in zip(misses, targets, strict=True)
    )
    needed = tolerance(targets[-1] if amended else claimed)
    if not (fits or amended):
        verdict = "differs" if excess > 0 else "refined"
        reasons.append(f"that is {'beyond' if excess > 0 else 'within'} the tolerance")
    elif found.error > needed:
        verdict = "open"
        reasons.append(f"its uncertainty is over the tolerance, {sci(needed, 2)}")
    else:
        verdict = "refined" if amended else "confirmed"

    if second is not None and _is_same_estimate(second, measured):
        reasons.append("the second method is this very measurement, and does not count")
    elif second is not None:
        reasons.append(f"a second method gives {_read_value(second)}")
        verdict = verdict if agree(measured, second) else "open"
    check = replace(check, verdict=verdict, reason="; ".join(reasons), excluded=not fits)
    clear = verdict != "open" and abs(excess) >= _WIDE * error
    return _with_margin(check, clear, exact=error == 0)


def judge_bound(
    label: str,
    measured: Value,
    *,
    above: float = -math.inf,
    below: float = math.inf,
    paper: str = "",
    refines: bool = False,
    erratum: str = "",
    conjecture: bool = False,
    aside: bool = False,
    expect: str | Sequence[str] = "confirmed",
) -> Check:
    """Judge a claim that a noisy number lies ``above`` one bound, ``below`` another, or both.

    It is open within three standard errors of a bound. ``paper`` says the claim in words. If the
    bounds are the book's amendment of a claim, it ``refines`` that. A ``conjecture`` can be
    contradicted but not confirmed. See :func:`judge_value` for the rest.

    >>> [judge_bound("gain", (x, 0.1), above=1).verdict for x in (1.4, 1.2, 0.6)]
    ['confirmed', 'open', 'differs']
    """
    found = _read_value(measured)
    above = real(above, "above")
    below = real(below, "below")
    bounds = {"above": above, "below": below}
    words = " and ".join(f"{side} {sci(x)}" for side, x in bounds.items() if not math.isinf(x))
    if not words or above >= below:
        raise ValueError(f"give a bound, or two with above < below; got {above} and {below}")
    claimed = f"{paper} ({words})" if paper else words
    check = _unjudged(label, claimed, found, expect, aside, erratum)
    if not _all_finite(measured) or math.isnan(above) or math.isnan(below):
        return check

    room = min(found.value - above, below - found.value)
    if room < -_AGREE * found.error:
        verdict, reason = "differs", "breaks the bound"
    elif room <= _AGREE * found.error:
        verdict, reason = "open", "too near the bound to tell"
    else:
        verdict, reason = _supported(refines, conjecture)
    check = replace(check, verdict=verdict, reason=reason, excluded=verdict == "differs")
    clear = abs(room) > _WIDE * found.error
    return _with_margin(check, clear, conjecture=conjecture)


def judge_statement(
    rule: str,
    holds: Any,
    *,
    paper: str,
    measured: Value | str,
    amended: Any = False,
    erratum: str = "",
    conjecture: bool = False,
    aside: bool = False,
    expect: str | Sequence[str] = "confirmed",
    noise: float | None = None,
    noise_limit: float = SHARP,
) -> Check:
    """Judge an exact claim that is not one number. ``rule`` says in words what is tested.

    ``holds`` says whether the run bears out the claim as stated, and ``amended`` whether it
    bears out the book's sharper or corrected form. A ``conjecture`` can be contradicted but not
    confirmed. If the statement rests on a sample, give its ``noise``: the run cannot tell if that
    is over ``noise_limit``. See :func:`judge_value` for the rest.

    >>> judge_statement("2 and 4 are even", 2 % 2 == 4 % 2, paper="even", measured="even").verdict
    'confirmed'
    """
    holds = read_condition(holds)
    amended = read_condition(amended)
    found = measured if isinstance(measured, str) else _read_value(measured)
    check = _unjudged(rule, paper, found, expect, aside, erratum)
    if holds or amended:
        verdict, reason = _supported(amended, conjecture)
        reason = reason if holds else f"does not hold as stated; {reason}"
    else:
        verdict, reason = "differs", "does not hold as stated"

    sharp = clear = True
    if noise is not None:
        noise = _read_size(noise, "noise")
        noise_limit = _read_size(noise_limit, "noise_limit")
        sharp = noise <= noise_limit
        clear = _WIDE * noise <= _AGREE * noise_limit
        if not sharp:
            verdict, reason = "open", "this test cannot tell"
        reason += f"; its noise is {sci(noise)}, against a limit of {sci(noise_limit)}"
    check = replace(check, verdict=verdict, reason=reason, excluded=sharp and not holds)
    return _with_margin(check, clear, exact=noise is None, conjecture=conjecture)


def judge_alike(
    label: str,
    distance: Value,
    *,
    paper: str = "the same",
    control: tuple[str, float] | None = None,
    aside: bool = False,
    expect: str | Sequence[str] = "confirmed",
) -> Check:
    """Judge a claim that two distributions are alike, by the ``distance`` of their cumulatives.

    They differ if it is over a fifteenth, and over three times its noise. But different laws can
    be closer than that. So a small distance confirms only beside a ``control``, the name and the
    distance of a case that should fail this test and does. Without one the check is an aside.

    >>> [judge_alike("areas", 0.01, control=("β = 0", x)).verdict for x in (0.2, 0.05)]
    ['confirmed', 'open']
    """
    gap, noise = found = _read_value(distance)
    _read_size(gap, "distance")
    check = _unjudged(label, paper, found, expect, aside or control is None)
    if not _all_finite(distance, control[1] if control else None):
        return check

    limit = max(SHARP, _AGREE * noise)
    reason = f"{'beyond' if gap > limit else 'within'} the limit of {sci(limit, 2)}; "
    told_apart = False
    if control is None:
        reason += "there is no control"
    else:
        name, control_gap = control
        told_apart = _read_size(control_gap, "the control's distance") > limit
        outcome = "is told apart" if told_apart else "is not told apart"
        reason += f"the control, {name}, {outcome}, at {sci(control_gap)}"

    if gap > limit:
        verdict = "differs"
    elif told_apart and noise <= SHARP:
        verdict = "confirmed"
    else:
        verdict = "open"
    check = replace(check, verdict=verdict, reason=reason, excluded=gap > limit)
    clear = verdict != "open" and abs(gap - SHARP) > _WIDE * noise
    return _with_margin(check, clear)


def _unjudged(
    label: str,
    paper: Estimate | str,
    measured: Estimate | str,
    expect: str | Sequence[str],
    aside: bool,
    erratum: str = "",
) -> Check:
    """Return a check as it stays if it has no finite numbers to judge."""
    claimed, claimed_error = paper if isinstance(paper, Estimate) else (paper, None)
    value, error = measured if isinstance(measured, Estimate) else (measured, None)
    return Check(
        label=label,
        paper=claimed,
        paper_uncertainty=claimed_error,
        measured=value,
        uncertainty=error,
        verdict="undefined",
        reason="a value or its uncertainty is not a finite number",
        expect=_read_verdicts(expect),
        aside=aside,
        erratum=erratum,
    )


def _supported(amended: bool, conjecture: bool) -> tuple[str, str]:
    """Return the verdict on a statement that the run bears out, and the reason."""
    if conjecture:
        return "open", "holds in this run, but no finite run can establish it"
    return ("refined", "the book's form holds") if amended else ("confirmed", "holds in this run")


def _with_margin(check: Check, clear: bool, exact: bool = False, conjecture: bool = False) -> Check:
    """Mark a check as marginal, unless it is as expected or rules out what was.

    ``clear`` says that the claim stands, or falls, by a wide margin. A text that calls a number
    open asserts nothing, but one that calls a conjecture open asserts that it has not fallen.
    """
    if check.verdict in check.expect:
        return check
    if not clear:
        ruled_out = set()
    elif check.verdict == "differs":
        ruled_out = {"confirmed", "refined", "open"} if conjecture else {"confirmed", "refined"}
    elif exact and not conjecture:
        ruled_out = {"confirmed", "refined", "differs"}
    else:
        ruled_out = {"differs"}
    return replace(check, marginal=not ruled_out.issuperset(check.expect))


def _how_far(miss: Estimate, fits: bool) -> str:
    if miss.error == 0:
        return "equal" if fits else "not equal"
    errors = sci(abs(miss.value) / miss.error, 2)
    return f"agrees, at {errors} error bars" if fits else f"misses by {errors} error bars"


def read_condition(condition: Any) -> bool:
    """Return a truth value, and refuse what would only pass for one."""
    if is_unmeasured(condition):
        return False
    given = plain(condition, "condition")
    unevaluated = callable(condition) or isinstance(condition, Iterator)
    is_list = given.ndim > 0
    is_float_or_text = given.dtype.kind in "fcSU"
    if unevaluated or (given.size > 0 and (is_list or is_float_or_text)):
        raise TypeError(f"condition must be true or false, not {type(condition).__name__}")
    return bool(condition)


def _read_value(value: Value) -> Estimate:
    """Return a number and its uncertainty, which is 0 if none is given."""
    pair = value if isinstance(value, tuple | list) else (value, 0.0)
    if len(pair) != 2:
        raise ValueError(f"a value must be x or (x, uncertainty), not {value!r:.60}")
    x = real(pair[0], "a value")
    error = real(pair[1], "an uncertainty")
    if error < 0:
        raise ValueError(f"an uncertainty cannot be negative; got {error}")
    return Estimate(x, error)


def _all_finite(*values: Value | None) -> bool:
    """Say whether the values that are given, and their uncertainties, are all finite."""
    pairs = [_read_value(value) for value in values if value is not None]
    return bool(np.isfinite(pairs).all())


def _is_same_estimate(one: Value, other: Value) -> bool:
    """Exact values may coincide. Two noisy ones with the same digits are one measurement."""
    value, error = _read_value(one)
    return error > 0 and (value, error) == _read_value(other)


def _read_size(size: float, name: str) -> float:
    number = real(size, name)
    if number < 0:
        raise ValueError(f"{name} cannot be negative; got {number}")
    return number


def _read_verdicts(given: str | Sequence[str]) -> tuple[str, ...]:
    """Return one verdict or several as a tuple."""
    verdicts = (given,) if isinstance(given, str) else tuple(given)
    if not verdicts or not set(verdicts) <= set(VERDICTS):
        raise ValueError(f"a verdict is one of {', '.join(VERDICTS)}; got {given!r}")
    return verdicts
