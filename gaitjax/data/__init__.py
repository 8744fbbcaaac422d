"""Readers, the cohort table, its audit, the tasks and the synthetic cohort."""
