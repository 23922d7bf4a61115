"""Atlases from files, and putting one on a cohort."""
