"""All from bytes to an audited cohort: `io`, then `signal` and `sensors`, then `cohorts`."""
