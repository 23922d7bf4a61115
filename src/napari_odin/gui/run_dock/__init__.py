"""The ODIN dock: open a cohort, confirm its atlas, run."""
