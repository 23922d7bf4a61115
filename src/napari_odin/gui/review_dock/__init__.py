"""The Review dock: views that listen to one Review and tell it."""
