"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 3.

The variants `tree` (the default), `svm`, `bagging` and `bayes` are the classifiers of section 2.6.
"""

from ml_collections import ConfigDict

from gaitjax.config import thesis_config


def get_config(argument: str = "") -> ConfigDict:
  return thesis_config("kinematic", argument)
