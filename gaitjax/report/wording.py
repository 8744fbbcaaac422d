"""The words and number formats that the terminal and the pages share."""

from typing import Any

NOT_A_DIAGNOSIS = "For research only: this is not a diagnosis."
SYNTHETIC = "SYNTHETIC data: these figures say nothing about real people."
LEVELS = ("window", "walk", "subject")
SCORES = {
  "accuracy": "Accuracy",
  "balanced_accuracy": "Balanced accuracy",
  "auc": "AUC",
  "sensitivity": "Sensitivity",
  "specificity": "Specificity",
  "precision": "Precision",
  "npv": "Negative predictive value",
  "f1": "F1",
  "mcc": "MCC",
  "kappa": "Quadratic-weighted kappa",
  "brier": "Brier score",
}
HEADLINE = ("accuracy", "balanced_accuracy", "auc")


def number(value: float | None) -> str:
  return "n/a" if value is None else f"{value:.3f}"


def with_interval(scores: dict[str, Any], name: str) -> str:
  """Returns `0.812 (0.75-0.87)`."""
  interval = scores["ci"].get(name)
  if not interval:
    return number(scores[name])
  low, high = interval
  return f"{number(scores[name])} ({low:.2f}{' to ' if low < 0 else '-'}{high:.2f})"


def title(metrics: dict[str, Any]) -> str:
  variant = f":{','.join(metrics['variant'])}" if metrics["variant"] else ""
  return f"{metrics['method']}{variant} on {metrics['task']}"


def cautions(synthetic: bool, leaks: list[str]) -> list[str]:
  """Returns what must stand beside a run's figures wherever they appear."""
  return [SYNTHETIC] * synthetic + [
    f"LEAKY protocol: {leak}. These figures do not hold for a new person." for leak in leaks
  ]
