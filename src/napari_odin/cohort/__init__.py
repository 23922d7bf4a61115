"""Cohorts, atlases, and the error and progress types that every layer shares."""
