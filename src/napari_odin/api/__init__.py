"""The Python interface: blocking forms of the steps that the window and the command line run."""
