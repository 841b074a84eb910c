"""What fitting FlexibleHazard changes in `Specification`, because the model is meant for prediction alone."""

from dataclasses import dataclass

from .._baselines.proportional import ProportionalPrior
from .._posterior.model_prior import ModelPrior
from .._risk_sets.training import TrainingData
from ._specification import Specification, Table


@dataclass(frozen=True)
class PredictionSpecification(Specification):
    """The arguments of FlexibleHazard."""

    prior: ProportionalPrior

    checks_only_predictions = True

    def _warn_of_table(self, prior: ModelPrior, data: TrainingData, table: Table) -> None:
        super()._warn_of_table(prior, data, table)
        self.prior.predictor.warn_if_shrinkage_is_lost(data)
