"""Each scan in the files' own values: its range, its weights, and whom it resembles."""
