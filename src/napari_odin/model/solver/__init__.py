"""Newton's method at a cost that is linear in subjects and in edges."""
