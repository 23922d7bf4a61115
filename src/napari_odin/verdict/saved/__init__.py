"""How the verdict is kept in a saved result, in each version of its format."""
