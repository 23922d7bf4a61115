"""What is open in a window and on show there, and the means that all its parts share."""
