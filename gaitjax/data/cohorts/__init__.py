"""The cohort table, its labels, the audit, and the public sets."""
