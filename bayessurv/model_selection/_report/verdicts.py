"""The report's conclusions, as sentences."""

from typing import NamedTuple

from .._fits import first_error
from .._selection import Selection

# One model beats another if it is ahead by more than this many paired standard errors.
ERRORS_TO_BEAT = 2
# It must also be ahead by enough to matter: by this share of the Brier score, or by this much in the log score.
_LEAST_SHARE_OF_BRIER = 0.005
_LEAST_LOG_SCORE = 0.002
SCORE_NAMES = {"integrated_brier": "integrated Brier score", "log_score": "log score"}


class Verdict(NamedTuple):
    """A short conclusion, the sentences that support it, and whether it should make the reader wary."""

    headline: str
    detail: str
    is_warning: bool = False


def against_references(selection: Selection) -> list[Verdict]:
    """Return how the candidates fare against the model without covariates, and against Cox."""
    comparison = selection.comparison
    return [_against(selection, comparison.without_covariates.name), _against(selection, comparison.cox.name)]


def reason_for_choice(selection: Selection) -> str:
    """Return why the chosen model was chosen, with the values that any search found."""
    chosen, best, score = selection.chosen, selection.best, SCORE_NAMES[selection.score]
    assert chosen is not None and best is not None
    if len(selection.eligible) == 1:
        reason = f"{chosen} is the only candidate that could be chosen."
    elif chosen == best:
        reason = f"{chosen} has the best {score}, and no candidate listed before it came within one standard error."
    else:
        gain = selection.gain(best, chosen)
        reason = (
            f"{best} has the best {score}, but is ahead of {chosen} by only {gain.mean:.2g}, which is within one "
            f"paired standard error ({gain.error:.2g}). Among models that close, the first in the list of candidates "
            "is chosen, because so small a lead may be luck."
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
    rival = "the model without covariates" if reference == "No covariates" else reference
    if first_error(selection.results[reference]):
        return Verdict(f"There is no comparison with {rival}.", "It failed, as the warnings below say.", True)
    detail = _describe_gain(selection, chosen, reference)
    if _beats(selection, chosen, reference):
        return Verdict(f"{chosen} beats {rival}.", detail)
    if is_behind := _beats(selection, reference, chosen):
        detail += f" So {rival} predicts better than the chosen model."
    others = [name for name, _, _ in comparison.contestants if name != comparison.without_covariates.name]
    if winners := [str(name) for name in others if _beats(selection, name, reference)]:
        return Verdict(f"{chosen} does not beat {rival}.", f"{detail} These do: {', '.join(winners)}.", not is_cox)
    if not is_cox:
        detail += " There is no clear evidence here that the columns help to predict the outcome."
    elif not is_behind:
        detail += " The two predict about equally well."
    return Verdict(f"No model beats {rival}.", detail, is_behind or not is_cox)


def _beats(selection: Selection, name: str, other: str) -> bool:
    gain = selection.gain(name, other)
    is_brier = selection.score == "integrated_brier"
    least = _LEAST_SHARE_OF_BRIER * -selection.merits(other).mean() if is_brier else _LEAST_LOG_SCORE
    return gain.mean > ERRORS_TO_BEAT * gain.error and gain.mean >= least


def _describe_gain(selection: Selection, name: str, reference: str) -> str:
    """Return a sentence with the size of a model's gain over a reference model."""
    gain = selection.gain(name, reference)
    if selection.score == "log_score":
        direction = "better" if gain.mean >= 0 else "worse"
        return f"The log score of {name} is {direction} by {abs(gain.mean):.4f} ± {gain.error:.4f}."
    percent = 100 / -selection.merits(reference).mean()
    size = f"{abs(gain.mean) * percent:.1f}% ± {gain.error * percent:.1f}%"
    return f"The prediction error of {name} is {size} {'lower' if gain.mean >= 0 else 'higher'}."
