"""gaitjax's folds and methods, in the forms that scikit-learn expects."""

from gaitjax.scikit.classifier import GaitClassifier
from gaitjax.scikit.folds import PersonFolds

__all__ = ["GaitClassifier", "PersonFolds"]
