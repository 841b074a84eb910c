"""Break each move (MCMC update) of the samplers on purpose, and check that a test notices.

Usage: python tools/break_moves.py [WORD ...]

A fault is a small replacement in the source that makes a move wrong. The script copies the project under build/, and
for one fault at a time it edits the copy, compiles it and runs the tests. If WORDs are given, it tries only the faults
whose names contain one of them. Exits with 1 if a fault goes unnoticed or its tests time out, and with 2 if a WORD
matches no fault. Every new move needs an entry in FAULTS.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "break_moves"
# The tests that are run for each fault. They compare the samplers with results found in another way, such as
# quadrature. Other tests are left out, because one that happened to fail must not count as noticing a fault.
TESTS = [
    "tests/_baselines",
    "tests/_predictor/linear/test_trajectories.py",
    "tests/_predictor/frailty",
    "tests/_predictor/effects/test_posteriors.py",
    "tests/_predictor/trees/test_posteriors.py",
    "tests/_predictor/test_wide_posteriors.py",
    "tests/_mcmc/test_interfaces.py",
    "tests/test_simulate.py",
]
# This file lies in a folder of TESTS, but makes no such comparison, and so is skipped.
NOT_A_SAMPLER_TEST = "tests/_baselines/additive/test_aalen.py"
# The tests of one fault may take this long. A gross fault can make a hazard's jumps multiply without end, so replace a
# fault that times out by a milder one.
MOST_SECONDS = 900


class Fault(NamedTuple):
    """A deliberate error: in `file`, the text `right`, which must occur exactly once, is replaced by `wrong`."""

    name: str
    file: str
    right: str
    wrong: str


def in_file(file: str, *faults: tuple[str, str, str]) -> list[Fault]:
    """Return the faults of one file, from tuples (name, right, wrong).

    `file` is relative to bayessurv/, and is a .pxi file unless it has an extension.
    """
    path = f"bayessurv/{file}" if "." in file else f"bayessurv/{file}.pxi"
    return [Fault(name, path, right, wrong) for name, right, wrong in faults]


# A fault's name gives the move, and then what goes wrong in it. The docstrings in the fault's file explain the move.
# The names use these words:
# - "stale": a stored value is not recomputed after what it depends on has changed.
# - "shape": the shape of a gamma distribution, usually a full conditional.
# - "birth" and "death": adding and removing a jump of a step hazard. A "level" is the hazard between two jumps.
# - "tail birth" and "tail death": a birth or death that rescales all later levels, and not just one.
# - "trend": a step hazard that may only rise or only fall. "knots" say where its jumps are expected.
# - "shock": a jump of a shot-noise hazard, which then decays. The time of a "known shock" is given by the user.
# - "term": one of the step functions whose sum is an additive hazard. "allocation" assigns each event to a term.
# - "share": a move that passes hazard from one term, shock or stretch of time to another.
# - "centred" and "non-centred": a prior scale is moved with the coefficients held fixed, or with them moving too.
# - "frailty shift": a move of the frailties against the coefficients or the baseline, which keeps the fit nearly equal.
# - "prefetched": proposals that are made ahead of time, each as if those before it were accepted.
# - "rates": the values of a hazard that is constant on pieces of time, which lie between fixed "cuts".
# - "jump at a tie": the jump of a gamma process, as a cumulative hazard, at a time that several events share.
# - "surrogate": moves on an approximate likelihood, whose result the true likelihood then accepts or rejects.
# - "intervals": interval-censored times. A "cell" is the time between consecutive distinct times in the data.
#   "imputation" draws the unknown event times within their intervals.
# - "weights": rows that stand for several subjects.
# - "trees": regression trees, which "grow" and are pruned, and are accepted a "batch" at a time.
# - "wide": more columns than rows. The "row space" holds the combinations of coefficients that the data inform.
# - "effects": coefficients with learned scales, and smooth or time-varying effects. An effect's scale is a shared
#   factor times a local factor, and its "axes" are its parameters.
# - c, sigma, alpha, nu, coef_scale and frailty_scale: the estimators' arguments of those names.
# fmt: off
FAULTS = [
    *in_file(
        "_predictor/hamiltonian_block",
        ("coefficients: always accepted", "return first_energy - self.energy(point)", "return 0"),
        ("coefficients without gradients: always accepted",
         "return log_ratio + self.proposed.log_likelihood -", "return 0 *"),
        ("coef_scale, non-centred: wrong marginal", "precision[0], self.n_axes) / 2", "precision[0], self.n_axes) / 3"),
        ("coef_scale, centred: one parameter too few",
         "(<HamiltonianBlock>block).n_axes *", "((<HamiltonianBlock>block).n_axes - 1) *"),
        ("frailty: stale likelihood after shifts", " or self.moves_others", ""),
    ),
    *in_file(
        "_predictor/linear/block",
        ("coef_scale, non-centred: always accepted",
         "self.decide(likelihood, self.residual_gain()))", "self.decide(likelihood, 0))"),
        ("coefficients, prefetched proposals: always accepted",
         "return log_ratio + self.proposed.log_likelihood -", "return 0 *"),
    ),
    *in_file(
        "_predictor/linear/lookahead",
        ("coefficients, prefetched proposals: kept after a rejection", "and not memcmp(", "and 1 + 0 * memcmp("),
    ),
    *in_file(
        "_predictor/frailty/block",
        ("frailty_scale, non-centred: approximation not corrected", " + self.residual_gain())", ")"),
        ("frailty_scale, non-centred: stale marginal", "marginal = new_marginal\n", "pass\n"),
    ),
    *in_file(
        "_predictor/frailty/shifts",
        ("frailty shift: no Hastings factor", "+ (noise * noise - (", "+ 0 * (noise * noise - ("),
        ("frailty shift: no prior of the coefficients", "add_prior(&known, linear, linear_step)", "pass"),
        ("frailty shift: stale gradient", "memcpy(&self.gradient[0], likelihood.gradient, n * sizeof(double))", "pass"),
    ),
    *in_file(
        "_mcmc/chain",
        ("several predictor blocks: stale likelihood", " or self.n_terms > 1", ""),
    ),
    *in_file(
        "_baselines/step/jump_moves",
        ("birth: ratio 1.3 times too high", "&new, True, jump_odds)", "&new, True, 1.3 * jump_odds)"),
        ("death: ratio 1.3 times too high", "False, jump_odds)", "False, jump_odds / 1.3)"),
        ("birth between two levels of a trend: wrong density", "return fabs(width)", "return 0.7 * fabs(width)"),
        ("birth at an end of a trend: no proposal density",
         "width * exp(fabs(piece.log_level - neighbour.log_level) / width)", "width"),
        ("tail birth: ratio 1.3 times too high", "expected, jump_odds))", "expected, 1.3 * jump_odds))"),
        ("tail death: ratio 1.3 times too high", "times, index))):", "times, index) / 1.3)):"),
        ("shift of a jump: time at risk left out", "- exposure_between(old, &new) *", "- 0 *"),
        ("shift of a jump: decay of the jump rate left out", "- path.prior.decay * (new.reading - old.reading)", ""),
    ),
    *in_file(
        "_baselines/step/level_conditional.pxd",
        ("level, normal proposal: wrong constant", "log(2 * M_PI)", "log(3 * M_PI)"),
        ("level, logistic proposal: wrong density", "2 * log1p(exp(", "log1p(exp("),
    ),
    *in_file(
        "_baselines/step/clock",
        ("knots: one gap too many counted",
         "last_time / max(self.n_stretches, 1)", "last_time / (self.n_stretches + 1)"),
    ),
    *in_file(
        "_baselines/step/clock.pxd",
        ("knots: jumps crowd to the start of a gap", "(place - stretch) * (", "(place - stretch) ** 2 * ("),
    ),
    *in_file(
        "_baselines/step/level_moves",
        ("level: no Hastings factor", " + hastings", ""),
        ("level of a trend: power too high", "    # A first level below", "    kernel.power += 0.5\n    #"),
        ("ratios of levels: shape too high", "alpha + tail.power", "alpha + tail.power + 0.3"),
        ("ratios of a trend's levels: rate too low",
         "        if trend:\n", "        if trend:\n            tail.rate *= 0.7\n"),
    ),
    *in_file(
        "_baselines/step/path",
        ("overall level of steps: shape too high", "rng, self.level_shape()", "rng, self.level_shape() + 0.3"),
        ("intervals, share of steps: no exact events",
         "total += n_exact *", "total += 0 * n_exact *"),
        ("intervals, share of steps: next jump's prior left out",
         "min(scaling.stop + 1, self.n_pieces)", "scaling.stop"),
    ),
    *in_file(
        "_baselines/collapsed_level",
        ("overall level integrated out: shape too high", "prior.shape + n_events", "prior.shape + n_events + 1"),
    ),
    *in_file(
        "_baselines/step/hyperparameter_moves",
        ("jump rate: shape too high", "jump_rate.shape + prior.n_jumps", "jump_rate.shape + prior.n_jumps + 0.5"),
        ("alpha: no Jacobian", "log_prior(sums.alpha, log_alpha)", "log_prior(sums.alpha, log_alpha) - log_alpha"),
        ("nu: shape too high", "concentration.shape + prior.n_jumps", "concentration.shape + prior.n_jumps + 0.5"),
        ("scaling of all jumps: Jacobian one power too high",
         "(path.n_pieces - 1) * log(factor)", "path.n_pieces * log(factor)"),
    ),
    *in_file(
        "_baselines/additive/moves",
        ("swap of terms: no prior ratio", "log_prior_ratio + self", "self"),
        ("swap of terms: no likelihood ratio", " + self.log_hazard_ratio(1)", ""),
        ("swap of terms: no Jacobian of the other terms",
         "log_factors += stretched_change * choice.slopes[term]", "pass"),
        ("share of terms: shape too high",
         "conditional.first_shape * log_odds", "(conditional.first_shape + 0.5) * log_odds"),
        ("allocation: favours the first term", "chosen[batch] = uniform", "chosen[batch] = 0.9 * uniform"),
        ("weights, allocation: favours the first term", "left, shares[term])", "left, 0.9 * shares[term])"),
        ("weights, between terms: repeated events count once", "(self.counts[batch] - 1) * log1p", "0 * log1p"),
    ),
    *in_file(
        "_baselines/additive/surrogate",
        ("surrogate, all terms: always accepted", "self.terms.rng, new_error - error)", "self.terms.rng, 0)"),
    ),
    *in_file(
        "_baselines/additive/quadratic",
        ("surrogate, all terms: products count twice", "self.n_blocks) / 2", "self.n_blocks) / 2e9"),
    ),
    *in_file(
        "_baselines/additive/quadratic_moves",
        ("surrogate, birth: ratio 1.3 times too high", "log(draw_jump(", "log(1.3 * draw_jump("),
        ("surrogate, shift of a jump: time at risk left out", "passed.slope -= exposure_between(old, &new)", "pass"),
    ),
    *in_file(
        "_baselines/shot/moves",
        ("split of a shock: ratio 1.3 times too high", "spacing / path.n_shocks", "1.3 * spacing / path.n_shocks"),
        ("merge of shocks: ratio 1.3 times too high", "early.fade, spacing)", "early.fade, spacing / 1.3)"),
        ("shock shift: no Jacobian", "new.time * fade", "new.time"),
        ("sizes of shocks: shape too high", "conditional.shape * log_size", "(conditional.shape + 0.5) * log_size"),
        ("shocks with events: shape too high", "shock.shape + n_caused)", "shock.shape + n_caused + 0.3)"),
        ("known shock, share: shape too high", "+ conditional.late_shape *", "+ (conditional.late_shape + 0.5) *"),
        ("known shock, split: treated as a random shock", "fade / early.shape", "fade / (1 if index else early.shape)"),
        ("shocks without events: too few", "< new.size_rate", "< 0.8 * new.size_rate"),
    ),
    *in_file(
        "_baselines/shot/decay_moves",
        ("decay, each height kept: no Jacobian", "total += change * (middle - old.time) + ", "total += "),
        ("decay, each height kept: a fixed shock's shape ignored", "if old.shape != 1:", "if False:"),
        ("decay: Jacobian one power too high", "(n_random - 1) *", "n_random *"),
        ("decay of a lone shock: no Jacobian", "self.path.fixed_shape * log(factor)", "0"),
        ("known shock, decay: not in the Jacobian", "return self.path.fixed_shape", "return self.prior.first_shape"),
    ),
    *in_file(
        "_baselines/shot/path",
        ("known shock, intervals: shape capped", "+= self.shocks[index].shape", "+= min(self.shocks[index].shape, 2)"),
        ("intervals, decay: no imputed events", "total + self.imputed.log_likelihood(work)", "total"),
        ("intervals, share of shocks: no prior rate", "total -= size * self.shocks[index].size_rate", "pass"),
        ("intervals, share of shocks: no exact events", "total += self.exact_events(index) * log(level)", "pass"),
    ),
    *in_file(
        "_baselines/piecewise/sampler",
        ("rates: shape too high", "shape + self.pieces.counts[piece]", "shape + self.pieces.counts[piece] + 0.3"),
    ),
    *in_file(
        "_mcmc/antithetic.pxd",
        ("rates, antithetic: always accepted", "accept(rng, d * (3", "accept(rng, 0 * (3"),
    ),
    *in_file(
        "_baselines/piecewise/marginal_rates",
        ("weights, fractional: no exact events", " + self.path.exact_counts[self.piece]", ""),
        ("weights, fractional: stale hazards", "self.slopes[index] * rate\n", "0\n"),
    ),
    *in_file(
        "_baselines/piecewise/path",
        ("intervals, share of pieces: no exact events", " + self.exact_counts[piece]", ""),
    ),
    *in_file(
        "_risk_sets/imputation",
        ("intervals, imputation: too early", "shares[batch] = uniform(rng)", "shares[batch] = 0.9 * uniform(rng)"),
        ("intervals, imputation: at risk for the whole cell", "self.shares[batch] * loading", "loading"),
        ("weights, imputed cells of events: too late", "left, expm1(-hazard)", "left, 0.8 * expm1(-hazard)"),
        ("weights, time in a cell, drawn one by one: too long",
         "return total / hazard", "return 1.05 * total / hazard"),
        ("weights, time in a cell, drawn by digits: too long",
         "exp(digit_value * hazard)", "exp(0.9 * digit_value * hazard)"),
    ),
    *in_file(
        "_risk_sets/imputed_counts",
        ("intervals, count before a new jump: too few",
         "faded_length(decay, time - left.time) /", "0.7 * faded_length(decay, time - left.time) /"),
        ("intervals, counts before all jumps: too few",
         "area / (area + segment.rest_of_cell)", "area / (area + 2 * segment.rest_of_cell)"),
    ),
    *in_file(
        "_baselines/interval_sampler",
        ("intervals, level: not rescaled after the risks change", "self.hazard.scale(factor)", "pass"),
        ("intervals, level: shape too high", "shape + self.n_exact", "shape + self.n_exact + 1"),
    ),
    *in_file(
        "_baselines/marginal_moves",
        ("intervals, share: time at risk left out", " - step * conditional.survived_slope", ""),
        ("intervals, share: intervals listed twice", "if side == 0 or", "if True or"),
        ("intervals, share: hazard moved too far",
         "apply_change(term, change, step,", "apply_change(term, change, 1.5 * step,"),
    ),
    *in_file(
        "_risk_sets/split_imputation",
        ("effects, intervals across a cut: not listed", "return True", "return False"),
        ("effects, intervals across a cut: first piece's risk used", "at_risk(self, piece,", "at_risk(self, 0,"),
        ("effects, intervals across a cut: hazard moved too far", "+= step * (", "+= 1.5 * step * ("),
    ),
    *in_file(
        "_predictor/effects/dense_approximation",
        ("effects, all at once: prior too wide", "2 - self.prior_precision", "2 - 0.8 * self.prior_precision"),
    ),
    *in_file(
        "_predictor/effects/block",
        ("surrogate, effects: always accepted", "self.decide(likelihood, log_ratio)", "self.decide(likelihood, 0)"),
        ("surrogate, effects: scales kept on rejection", "items[index]).restore()", "items[index]).save()"),
        ("surrogate, effects: stale scales afterwards",
         "self.update_gaussian()\n            # The other moves",
         "self.gaussian.set_scale(1)\n            # The other moves"),
    ),
    *in_file(
        "_predictor/effects/moves",
        ("effects, one with its scale: wrong marginal", "return total + log(", "return total + 0.7 * log("),
        ("effects, one with its scale: irreversible proposal",
         "- pick(self.state.rng, n_candidates) *", "- pick(self.state.rng, n_candidates) // 2 *"),
        ("effects, one with its scale: wrong reverse normaliser",
         "log_ratio -= self.weigh_candidates(", "log_ratio -= 0.9 * self.weigh_candidates("),
        ("effects, one with its scale: stale gradient", "1 - self.gradient_index\n", "self.gradient_index\n"),
        ("effects, shared scale, stretching: no Jacobian",
         "log(squared_stretch * new_precision / old_precision)", "log(new_precision / old_precision)"),
        ("effects, shared scale, stretching: no prior", "log_ratio = log_prior(&scales.shared, log_shared) -",
         "log_ratio = log_prior(&scales.shared, scales.log_shared) -"),
    ),
    *in_file(
        "_predictor/effects/scales",
        ("effects, local factor: tails too light", "(self.a + self.b) * log1p", "(self.a + 1.5 * self.b) * log1p"),
        ("effects, local factor: shape too low", "return self.a * log_local", "return (self.a - 1) * log_local"),
        ("effects, scales given the axes: too few axes counted",
         "(self.axes_per_effect * log(precision)", "(0.8 * self.axes_per_effect * log(precision)"),
        ("effects, shared scale: local factors not adjusted", "-= log(self.shared.value) - self.log_shared", "-= 0"),
    ),
    *in_file(
        "_baselines/wear/sampler",
        ("c: no Jacobian", ".c, log_c)", ".c, log_c) - log_c"),
        ("power of time: one event time too few",
         "self.wear_likelihood.n_times * log(power)", "(self.wear_likelihood.n_times - 1) * log(power)"),
    ),
    *in_file(
        "_baselines/wear/ties",
        ("jump at a tie, small: always accepted", "chance_to_keep(tie, jump) > exp(-threshold)", "True"),
        ("weights, jump at a tie: a row counts once", " ** tie.weights[row]", ""),
        ("jump at a tie, large: always accepted", "- peak - log_envelope > -exponential(rng)", "< 1e300"),
        ("sigma, small jump at a tie: left out of the shape", "rng, tie.n_events - tie.sigma)", "rng, tie.n_events)"),
        ("sigma, large jump at a tie: left out of the density", " - tie.sigma * log_jump", ""),
        ("sigma, jump at an untied event: left out of the shape", "gamma(rng, 1 - tie.sigma)", "gamma(rng, 1)"),
    ),
    *in_file(
        "_baselines/wear/curve_kernels",
        ("jump at a tie, in a path: first try always kept", "jumps[draw] = draw_jump(rng, tie)", "pass"),
        ("jump at an untied event: rate not random", "factors[draw] *= -uniforms[draw]", "factors[draw] *= -0.5"),
    ),
    *in_file(
        "_baselines/wear/likelihood",
        ("sigma: no power of the ties' jumps", " - vector.sum_log(&self.jumps[self.n_untied], n_ties)", ""),
    ),
    *in_file(
        "_baselines/wear/coupled_likelihood",
        ("coupled, ties across strata: may be local", "n_events[cells] == pooled", "n_events[cells] <= pooled"),
        ("coupled, untied events: no power of sigma", "factors[time] *= self.sigma", "factors[time] *= 0"),
        ("coupled, ties: no power of the jumps", "self.jumps[time]) if self.sigma else 0", "self.jumps[time]) * 0"),
        ("coupled, jump at a tie: always drawn as common", "if uniform(rng) < self.chances", "if 2 < self.chances"),
        ("coupled, jump at a tie: stale factors", "self.is_stale = self.n_tied_rows > 0", "pass"),
        ("coupled, gradient: terms not weighted", "part.time_weights[time] = self", "part.time_weights[0] = self"),
    ),
    *in_file(
        "_baselines/wear/coupled_sampler",
        ("coupled, coupling: prior not uniform",
         ">likelihood).recompute", ">likelihood).coupling / 2 + (<CoupledLikelihood>likelihood).recompute"),
        ("coupled, common jumps: recorded out of order", "self.in_time_order[first + bit]", "first + bit"),
    ),
    *in_file(
        "_baselines/wear/coupled_prior.py",
        ("coupled, paths: local parts share their seeds", "link, stratum_seeds, jumps", "link, local_seeds[0], jumps"),
        ("coupled, paths: local part has the whole mean", "mean_wear.rates * (1 - share)", "mean_wear.rates"),
    ),
    *in_file(
        "_baselines/wear/study_kernel",
        ("coupled, simulation: local jumps strike all", "struck[0] = self.exponents.random_row(rng)", "pass"),
    ),
    *in_file(
        "_baselines/wear/increments",
        ("sigma, compound bridge: the first jump too small", "rng, 1 + jump_shape)", "rng, (1 + jump_shape) / 3)"),
        ("sigma, stable path: approximated by one gamma process", "SLIGHT_HAZARD = 0.1", "SLIGHT_HAZARD = 1e99"),
    ),
    *in_file(
        "_baselines/lifetimes/allocation",
        ("lifetimes, allocation: background's events kept", "quantile < attributed[index]", "attributed[index] > 0"),
        ("lifetimes, allocation: the cured stay at risk", "= quantile < uncured[index]", "= 1"),
        ("lifetimes, allocation: failed people drawn twice", "rng, n - n_failed, uncured_if", "rng, n, uncured_if"),
        ("lifetimes, unseen: too few", "weights[subject], survival\n", "weights[subject], sqrt(survival)\n"),
    ),
    *in_file(
        "_baselines/lifetimes/cure_moves",
        ("lifetimes, cure: no prior on the intercept", "total + log_logistic(intercept)", "total - 0.1 * intercept**2"),
        ("lifetimes, cure_scale: a power too few", "n_axes - 1) * log_scale", "n_axes - 2) * log_scale"),
    ),
    *in_file(
        "_baselines/lifetimes/cure_trade",
        ("lifetimes, trade: no Jacobian", "log_jacobian += log(slope / factor)", "pass"),
    ),
    *in_file(
        "_baselines/lifetimes/size_moves",
        ("lifetimes, sizes: no density of the masses", "total -= surprise**2 / 2", "surprise = 0"),
        ("lifetimes, sizes: prior halved", "self.sizes.log_prior()", "self.sizes.log_prior() / 2"),
    ),
    *in_file(
        "_baselines/lifetimes/sampler",
        ("lifetimes, level: no shape in its prior", "self.level_shapes[stratum] * log(s) - ", "-"),
    ),
    *in_file(
        "_baselines/shot/sampler",
        ("lifetimes, shocks: no sum of event times", "event_times = sum_of_times", "event_times = 0"),
    ),
    *in_file(
        "_baselines/profiled/partial",
        ("profiled, ties: Breslow's rule", "self.shares_left[step] * (self.at_risk", "(self.at_risk"),
        ("profiled, ties: no weight of an exact set", "total -= weight * log_sum", "total -= log_sum"),
    ),
    *in_file(
        "_baselines/profiled/conditional_set",
        ("profiled, exact set: scale not undone", "log(total) + n_cases * log(scale)", "log(total) + log(scale)"),
    ),
    *in_file(
        "_baselines/profiled/piecewise",
        ("profiled, rates: whole pieces left out", "total * self.lengths[slot]", "0"),
    ),
    *in_file(
        "_baselines/profiled/interval_rates",
        ("profiled, intervals: no search", "MOST_STEPS_OF_RATES = 200", "MOST_STEPS_OF_RATES = 0"),
    ),
    *in_file(
        "_baselines/profiled/sampler",
        ("profiled, sampled rates: stale risks", "repeat == 0, repeat > 0", "False, self.state.iteration > 0"),
    ),
    *in_file(
        "_baselines/profiled/bootstrap",
        ("profiled, bootstrap: weights too even", "max(exponential(rng), 1e-20)", "0.2 + 0.8 * exponential(rng)"),
        ("profiled, bootstrap: fixed prior", "normal(rng) / sqrt(self.prior_precision[axis])", "0"),
        ("profiled, bootstrap: search cut short", "LEAST_SQUARED_STEP = 1e-4", "LEAST_SQUARED_STEP = 0.3"),
    ),
    *in_file(
        "_baselines/profiled/bootstrap.py",
        ("profiled, bootstrap: causes share nothing", "shared.seed if shared else runner.seeds[0]", "runner.seeds[0]"),
    ),
    *in_file(
        "_predictor/trees/forest",
        ("trees, grow: no chance of pruning", "odds * PRUNE_CHANCE /", "odds /"),
        ("trees, grow: cut points not counted", "odds_of_another_split() / n_cuts", "odds_of_another_split()"),
        ("trees, cut point: always accepted", "+= self.log_ratio_of_growth(place, column, cut_point)", "= 0"),
        ("trees, leaves: own factor kept", " * factors[pattern] * undo[leaves[pattern]]", " * factors[pattern]"),
        ("trees, restore: stale counts", "self.columns.count(&self.trees[index], -1)", "pass"),
    ),
    *in_file(
        "_predictor/trees/column_choice",
        ("trees, column: choice not corrected", " * self.chance_of_choice(1) / self.chance_of_choice(0)", ""),
        ("trees, column: own splits ignored", "self.counts[self.column] + self.tree_count", "self.counts[self.column]"),
    ),
    *in_file(
        "_predictor/trees/block",
        ("trees, batch: ratio too high", "factors) - error", "factors) - error + 0.5"),
        ("trees, scale: no Jacobian", "stretched.count * log(stretch)", "0"),
        ("trees, scale: rounding errors grow", "MOST_ROUNDING_ERRORS = 1e4", "MOST_ROUNDING_ERRORS = 1e300"),
    ),
    *in_file(
        "_predictor/trees/poisson_surrogate",
        ("trees, surrogate: level not drawn", "gamma(self.rng, self.shapes[stratum])", "self.shapes[stratum]"),
    ),
    *in_file(
        "_predictor/linear/row_space.py",
        ("wide, row space: prior counted twice", " - from_prior @ self.row_space", ""),
        ("wide, row space: scale ignored", "scales[draws, None] * rng", "scales.mean() * rng"),
    ),
]
# fmt: on


def first_failure() -> str | None:
    """Build the copy as it stands, and return the name of the first sampler test that fails, or None if all pass."""
    subprocess.run(
        [sys.executable, "setup.py", "-q", "build_ext", "--inplace"], cwd=COPY, check=True, capture_output=True
    )
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-x",
        "--failed-first",
        "--tb=no",
        *TESTS,
        f"--ignore={NOT_A_SAMPLER_TEST}",
    ]
    environment = os.environ | {"PYTHONPATH": str(COPY), "OPENBLAS_NUM_THREADS": "1", "COLUMNS": "300"}
    run = subprocess.run(command, cwd=COPY, env=environment, capture_output=True, text=True, timeout=MOST_SECONDS)
    if not run.returncode:
        return None
    if failed := re.search(r"^FAILED \S+::(.{1,150})", run.stdout, re.MULTILINE):
        return failed[1]
    raise RuntimeError(f"The tests did not run:\n{run.stdout}{run.stderr}")


def main(words: list[str]) -> int:
    """Try each fault whose name contains one of the words, or all faults if there are none. Return the exit status."""
    if unmatched := [word for word in words if not any(word in fault.name for fault in FAULTS)]:
        print(f"No fault has {unmatched} in its name. FAULTS in tools/break_moves.py lists them.", file=sys.stderr)
        return 2
    ignored = shutil.ignore_patterns(".*", "build", "dist", "doc", "*.so", "__pycache__")
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT, COPY, ignore=ignored)
    if failure := first_failure():
        raise RuntimeError(f"A test fails before anything is broken: {failure}")
    n_unnoticed = 0
    for fault in FAULTS:
        if words and not any(word in fault.name for word in words):
            continue
        path = COPY / fault.file
        source = path.read_text(encoding="utf-8")
        path.write_text(source.replace(fault.right, fault.wrong), encoding="utf-8")
        try:
            failure = first_failure()
            verdict = failure or "UNNOTICED"
        except subprocess.TimeoutExpired:
            # A test that hangs has not detected the fault, so the fault counts as unnoticed.
            failure = None
            verdict = f"TIMED OUT after {MOST_SECONDS} seconds"
        path.write_text(source, encoding="utf-8")
        print(f"{fault.name:58}", verdict, flush=True)
        if failure is None:
            n_unnoticed += 1
    return 1 if n_unnoticed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
