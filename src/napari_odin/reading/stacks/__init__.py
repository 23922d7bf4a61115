"""How arrays hold their subjects, in memory or on disk."""
