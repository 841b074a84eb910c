"""The report's conclusions, as sentences."""

from typing import NamedTuple

from scipy import stats

from .._fits import first_error
from .._selection import Selection

# One model beats another if a one-sided paired t-test over the folds says so, at this level.
_LEVEL = 0.05
# It must also be ahead by enough to matter: by this share of the Brier score, or by this much in the log score.
_LEAST_SHARE_OF_BRIER = 0.005
_LEAST_LOG_SCORE = 0.002
SCORE_NAMES = {"integrated_brier": "integrated Brier score", "log_score": "log score"}


class Verdict(NamedTuple):
    """A short conclusion, the sentences that support it, and whether it should make the reader wary."""

    headline: str
    detail: str
    is_warning: bool = False


def errors_to_beat(selection: Selection) -> float:
    """Return by how many paired standard errors one model must lead to beat another. It is NaN for one fold."""
    return float(stats.t.isf(_LEVEL, len(selection.comparison.folds) - 1))


def against_references(selection: Selection) -> list[Verdict]:
    """Return how the candidates fare against the model without covariates, and against Cox."""
    comparison = selection.comparison
    first, second = (_against(selection, model.name) for model in (comparison.without_covariates, comparison.cox))
    remarks = [second.detail, comparison.cox.note]
    if first.is_warning and _beats(selection, comparison.without_covariates.name, comparison.cox.name):
        remarks.append("Cox itself does worse than ignoring the columns, so beating it means little.")
    return [first, second._replace(detail=" ".join(filter(None, remarks)))]


def reason_for_choice(selection: Selection) -> str:
    """Return why the chosen model was chosen, with the values that any search found."""
    chosen, best, score = selection.chosen, selection.best, SCORE_NAMES[selection.score_name]
    assert chosen is not None and best is not None
    if len(selection.eligible) == 1:
        reason = f"{chosen} is the only candidate that could be chosen."
    elif chosen == best:
        reason = f"{chosen} has the best {score}, and no candidate listed before it came within one standard error."
    else:
        gain = selection.gain(best, chosen)
        reason = (
            f"{best} has the best {score}, but is ahead of {chosen} by only {gain.mean:.2g}, which is within one "
            f"paired standard error ({gain.standard_error:.2g}). Among models that close, the first in the list of "
            "candidates is chosen, because so small a lead may be luck."
        )
    earlier = selection.eligible[: selection.eligible.index(chosen)]
    if passed_over := [str(name) for name in earlier if selection.gain(name, chosen).mean > 0]:
        reason += (
            " These are listed earlier and scored better, but trail the best too steadily from fold to fold to be "
            f"within their own standard errors of it: {', '.join(passed_over)}."
        )
    if found := getattr(selection.final_fits[chosen].model, "best_params_", None):
        values = ", ".join(f"{name.rpartition('__')[2]} = {value}" for name, value in found.items())
        reason += f" On all rows, its search found {values}."
    return reason


def _against(selection: Selection, reference: str) -> Verdict:
    """Return the verdict against the reference model with this name."""
    chosen, comparison = selection.chosen, selection.comparison
    assert chosen is not None
    is_cox = reference == comparison.cox.name
    rival = "the curve without covariates" if reference == "No covariates" else reference
    if first_error(selection.results[reference]):
        return Verdict(f"There is no comparison with {rival}.", "It failed, as the warnings below say.", True)
    detail = _describe_gain(selection, chosen, reference)
    if _beats(selection, chosen, reference):
        return Verdict(f"{chosen} beats {rival}.", detail)
    if is_behind := _beats(selection, reference, chosen):
        detail += f" So {rival} predicts better than the chosen model."
    else:
        detail += " That is too little, or too uncertain, to count."
    others = [name for name, *_ in comparison.contestants if name != comparison.without_covariates.name]
    if winners := [str(name) for name in others if _beats(selection, name, reference)]:
        return Verdict(f"{chosen} does not beat {rival}.", f"{detail} These beat it: {', '.join(winners)}.", not is_cox)
    if not is_cox:
        detail += " There is no clear evidence here that the columns help to predict the outcome."
    return Verdict(f"No model beats {rival}.", detail, is_behind or not is_cox)


def _beats(selection: Selection, name: str, other: str) -> bool:
    gain = selection.gain(name, other)
    brier = -selection.signed_scores(other).mean()
    least = _LEAST_SHARE_OF_BRIER * brier if selection.ranks_by_brier else _LEAST_LOG_SCORE
    return gain.mean > errors_to_beat(selection) * gain.standard_error and gain.mean >= least


def _describe_gain(selection: Selection, name: str, reference: str) -> str:
    """Return a sentence with the size of a model's gain over a reference model."""
    gain = selection.gain(name, reference)
    if not selection.ranks_by_brier:
        direction = "better" if gain.mean >= 0 else "worse"
        return f"The log score of {name} is {direction} by {abs(gain.mean):.4f} ± {gain.standard_error:.4f}."
    percent = 100 / -selection.signed_scores(reference).mean()
    size = f"{abs(gain.mean) * percent:.1f}% ± {gain.standard_error * percent:.1f}%"
    return f"The prediction error of {name} is {size} {'lower' if gain.mean >= 0 else 'higher'}."
