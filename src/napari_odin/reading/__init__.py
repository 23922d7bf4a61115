"""Files to cohorts, atlases and traits."""
