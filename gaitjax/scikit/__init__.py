"""gaitjax's folds and methods, in the forms that scikit-learn expects."""

from gaitjax.scikit.classifier import GaitClassifier
from gaitjax.scikit.folds import PersonFolds
from gaitjax.scikit.regressor import GaitRegressor

__all__ = ["GaitClassifier", "GaitRegressor", "PersonFolds"]
