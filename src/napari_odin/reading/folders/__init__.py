"""Many files to one cohort."""
