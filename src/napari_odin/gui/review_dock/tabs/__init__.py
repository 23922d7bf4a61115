"""The dock's tabs, a file each."""
