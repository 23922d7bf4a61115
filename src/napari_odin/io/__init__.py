"""Files to cohorts and atlases; tables and results out."""
