"""The faults. Each replaces a piece of text that occurs exactly once in a file of the package.

A fault should give wrong answers quietly: one that makes the package raise shows nothing about
the checks, and the runner does not count it as caught.
"""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    file: str  # in the package
    tests: tuple[str, ...]  # in tests/; these are tried before all the others
    old: str
    new: str

    def planted_in(self, source: str) -> str:
        if (found := source.count(self.old)) != 1:
            raise ValueError(f"{self.name}: {self.file} has {self.old!r} {found} times, not once")
        return source.replace(self.old, self.new)


def _in(file, tests, **changes):
    return [Fault(name, file, tuple(tests.split()), *change) for name, change in changes.items()]


FAULTS = [
    *_in(
        "maps.py", "test_maps.py",
        map_cut_goes_left=("(q < self._cut(t))", "(q <= self._cut(t))"),
        subclass_taken=("if own and unless not in own:", "if False:"),
        reversal_keeps_position=("_wrap(q - p), _wrap(-p)", "_wrap(q), _wrap(-p)"),
    ),
    *_in(
        "observables.py", "test_closed_forms.py",
        theta_step_moved=("< 0.5, 1.0, -1.0)", "< 0.501, 1.0, -1.0)"),
        wave_phase_sign=("+ np.angle(z)", "- np.angle(z)"),
    ),
    *_in(
        "fitting.py", "test_fitting.py test_closed_forms.py",
        fit_drift_dropped=("np.hypot(self.stderr, self.drift)", "self.stderr"),
        fit_smaller_drift=("drift = max(abs(_slope", "drift = min(abs(_slope"),
        bin_time_one_percent=("(index, np.log(t))", "(index, np.log(1.01 * t))"),
    ),
    *_in(
        "fitting.py", "test_bootstrap.py",
        bootstrap_never_paired=("paired=bool(paired)", "paired=False"),
        fit_keeps_the_regressions_error=("stderr=float(noises[0]), ", ""),
        bootstrap_few_draws=("_DRAWS = 2000", "_DRAWS = 500"),
    ),
    # Every guard of the certified orbit, in the order of the file.
    *_in(
        "orbits/certified.py", "orbits/test_orbits.py orbits/test_guards.py",
        orbit_never_restarts=("_BLOCK = 2**25", "_BLOCK = 2**62"),
        orbit_ties_for_rationals=("0 if all(x.is_exact for x in numbers) else TIE", "TIE"),
        orbit_no_ties=("(self._state[_Q] + tie) % 1", "self._state[_Q] % 1"),
        orbit_kicks_not_rounded_up=("m.beta.fixed(128) + 2", "m.beta.fixed(128)"),
        orbit_parts_unbounded=(" or max(map(abs, self._parts)) >= _LARGEST_PART", ""),
        orbit_first_symbol_rounded=(
            "(self._state[_Q] + tie) % 1 >= cut.exact", "self.in_128_bits()[_Q, HIGH] >= HALF"
        ),
        orbit_unproved_landing=("= (1, 0, 0, 0)", "= (0, 0, 0, 0)"),
        orbit_parts_stale=("self._parts = _leap(self._parts, n, S, A)", "pass"),
        orbit_relation_assumed=("return relation(x, gamma)", "return relation(x, gamma) or (0, 0)"),
        orbit_any_denominator=("math.lcm(*(a.denominator for a, _ in forms)) > _COARSE", "False"),
        orbit_doubt_ignored=("while n < last and not doubt:", "while n < last:"),
        orbit_stride_unbounded=("min(last - n, STRIDE)", "last - n"),
        orbit_no_doubt=("q % HALF == 0 and not _is_rational(parts, n, A)", "False"),
        orbit_stride_no_bias=("state[_Q, HIGH] + _STRIDE_BIAS", "state[_Q, HIGH]"),
        orbit_stride_passes_cuts=("if q % HALF < _STRIDE_BIAS + _STRIDE_BIAS:", "if False:"),
        orbit_proof_only_rough=("exact == 0 and abs(rough)", "abs(rough)"),
        orbit_proof_only_modular=(" and abs(rough) < 2.0**62", ""),
    ),
    *_in(
        "orbits/certified.py", "orbits/test_averages.py",
        point_biased_over_cut=("word -= np.uint64(1)", "pass"),
    ),
    *_in(
        "orbits/arithmetic.py", "orbits/test_averages.py",
        point_rounded_over_cut=("(0.5 - 2.0**-54)", "(0.5)"),
        point_carry_lost=("a[HIGH] + b[HIGH] + carry", "a[HIGH] + b[HIGH]"),
    ),
    *_in(
        "orbits/averages.py", "orbits/test_averages.py",
        sum_not_compensated=("error += lost", "pass"),
        average_phase_sign=("math.atan2(z.imag,", "math.atan2(-z.imag,"),
    ),
    *_in(
        "orbits/stepper.py", "orbits/test_stepper.py",
        lane_stays_in_doubt=("for i in np.flatnonzero(stepper.in_doubt):", "for i in []:"),
        lane_start_trusted=("(q[HIGH] + _ONE) % HALF == 0", "np.zeros(self.count, bool)"),
        lane_margin_narrow=("np.uint64(2**20)", "np.uint64(2**16)"),
        lane_any_fraction_spared=("further <= _COARSE // common", "further > 0"),
        lane_moving_cut_spared=(" | near_moving", ""),
        lane_cuts_start_again=("self._m, t, t + steps + 1", "self._m, 0, steps + 1"),
    ),
    *_in(
        "orbits/paths.py", "orbits/test_paths.py",
        passage_at_the_start=("1 if now == 0 else 0", "0"),
        path_sum_not_compensated=("value + error[i]", "value + 0.0"),
    ),
    *_in(
        "orbits/terms.py", "orbits/test_paths.py",
        term_stale=("cloudpickle.dumps(snapshot.read)", "cloudpickle.dumps(snapshot.read[0])"),
    ),
    *_in(
        "ladders/circles.py", "ladders/test_far.py",
        far_float_for_ever=("if t > horizon:", "if False:"),
        far_no_margin=("margin=2 * error", "margin=0"),
    ),
    *_in(
        "ladders/rhombi.py", "ladders/test_billiard.py",
        billiard_no_margin=("self.margin = 2 * nudge", "self.margin = 0"),
        billiard_no_nudge=("round(place.exact * width) + nudge", "round(place.exact * width)"),
        billiard_period_keeps_sign=("-sine if half_turns % 2 else sine", "sine"),
        billiard_few_guard_bits=("_GUARD_BITS = 64", "_GUARD_BITS = 8"),
    ),
    *_in(
        "ladders/bounces.py", "ladders/test_billiard.py",
        bounces_no_margin=("low < margin", "low < 0"),
    ),
    *_in(
        "inputs/parameters.py", "inputs/test_floats.py",
        float_gap_too_wide=("(unused_bits + 1)", "max(unused_bits - 1, 0)"),
        float_has_ties=(" or self.exact.denominator < TIE.denominator", ""),
    ),
    *_in(
        "ladders/billiard.py", "ladders/test_billiard.py",
        billiard_start_wraps=("0 < unwrapped < top", "0 < result.exact < top"),
    ),
    *_in(
        "ladders/bounds.py", "ladders/test_far.py",
        far_ladder_may_climb=("return None  # a way round a closed ladder gains height", "pass"),
    ),
    *_in(
        "cells/cutting.py", "cells",
        cell_area_one_percent=("0.5 * abs(twice_area)", "0.505 * abs(twice_area)"),
    ),
    *_in(
        "cells/periodic.py", "cells",
        interval_cut_moved=("AT_ZERO else _HALF", "AT_ZERO else _HALF + _ONE // 10**6"),
    ),
    *_in(
        "cells/sweep.py", "cells",
        words_part_a_step_early=("8 * byte + 8 -", "8 * byte + 7 -"),
    ),
    *_in(
        "correlations/exact.py", "correlations",
        green_edge_one_percent=("-change / (4 * np.pi**2", "-change / (4.04 * np.pi**2"),
        halves_of_g_exchanged=("left, right, pool = sweep", "right, left, pool = sweep"),
    ),
    *_in(
        "correlations/exact.py", "correlations",
        half_wave_sign=("side * 1j", "side * -1j"),
    ),
    *_in(
        "correlations/time_average.py", "correlations test_calibration.py",
        cross_lags_reversed=("products.add(*samples)", "products.add(*samples[::-1])"),
        cross_bound_of_f_alone=("f_norm / length * g_norm", "f_norm / length * f_norm"),
    ),
    *_in(
        "correlations/time_average.py", "correlations",
        window_without_its_sine=(" + np.sin(np.pi * x) / np.pi", ""),
        lag_zero_counted_twice=("tapered[:, 1:] *= 2", "tapered[:, 0:] *= 2"),
    ),
    *_in(
        "correlations/lagged.py", "correlations",
        overlaps_counted_twice=("sums - self._overlaps.sums() if self._overlaps else sums", "sums"),
    ),
    *_in(
        "correlations/lagged.py", "correlations",
        frequencies_left_shuffled=("frequencies.argsort()", "frequencies"),
    ),
    *_in(
        "koopman/truncated.py", "koopman/test_truncated.py",
        koopman_phase_sign=("_jump = np.exp(1j * beta)", "_jump = np.exp(-1j * beta)"),
    ),
    *_in(
        "koopman/distance.py", "koopman/test_distance.py",
        missed_peak_accepted=("_HIGHEST_PEAK = 1e70", "_HIGHEST_PEAK = 1e75"),
    ),
    *_in(
        "inputs/functions.py", "test_observables.py",
        blocks_unchecked=("if agree(values[chosen], singly):", "if True:"),
        blank_trials_trusted=("return bool(found.min() < found.max())", "return True"),
    ),
    *_in(
        "correlations/time_average.py", "test_calibration.py correlations",
        orbits_share_their_cuts=("and m.seed is not None:", "and False:"),
        smoothing_not_in_error=("np.hypot(scatter, fine - coarse)", "scatter"),
    ),
    *_in(
        "correlations/grid.py", "correlations",
        short_waves_not_shifted=("(doubtful or m.alpha.is_exact)", "m.alpha.is_exact"),
    ),
    *_in(
        "koopman/fourier.py", "koopman/test_fourier.py",
        second_grid_is_the_first=("rows + 2, columns + 2", "rows, columns"),
    ),
    *_in(
        "koopman/averaged.py", "koopman/test_averaged.py",
        sawtooth_sign=("+ np.sin(alpha) * sawtooth", "- np.sin(alpha) * sawtooth"),
    ),
    *_in(
        "polygons/segments.py", "polygons/test_segments.py",
        segment_cut_moved=("_split(line, cut)", "_split(line, cut + 1e-6)"),
    ),
    *_in(
        "polygons/poisson.py", "polygons/test_poisson.py",
        poisson_area_one_percent=("areas(rows, sides)", "areas(rows, sides) * 1.01"),
    ),
    *_in(
        "markov/chains.py", "markov",
        entropy_one_percent=("np.log(1 / moves.data)", "1.01 * np.log(1 / moves.data)"),
        windings_ignored=("kicks[1:-1]) % 2", "kicks[1:-1]) % 1"),
    ),
    *_in(
        "book/verdicts.py", "book/test_verdicts.py",
        own_target_counts=("return error > 0 and", "return error < 0 and"),
        noise_limit_doubled=("noise <= noise_limit", "noise <= 2 * noise_limit"),
        control_ignored=("elif told_apart and noise", "elif noise"),
        agreement_at_four_sigma=("_AGREE = 3", "_AGREE = 4"),
        margin_at_five_sigma=("_WIDE = 4", "_WIDE = 5"),
        nothing_ruled_out=("marginal=not ruled_out.issuperset(check.expect)", "marginal=True"),
    ),
    *_in(
        "book/claims.py", "book/test_verdicts.py",
        evidence_votes=("in self.checks if not check.aside]", "in self.checks]"),
    ),
    *_in(
        "book/live.py", "book/test_live.py",
        live_kick_rounded_down=("beta_high - alpha_low", "beta_high - alpha_high"),
    ),
    *_in(
        "book/chapter.py", "book/test_other_maps.py",
        false_sentence_shown=("read_condition(when) and not", "read_condition(when) or not"),
    ),
]  # fmt: skip
