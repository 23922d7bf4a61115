"""The review file: its lines, their sum, and its place."""
