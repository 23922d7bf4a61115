"""Binary files that hold named arrays."""
