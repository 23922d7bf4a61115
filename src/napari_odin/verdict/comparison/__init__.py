"""Hold every scan against the ordinary members of its cohort."""
