"""What every part of the Review dock is built from."""
