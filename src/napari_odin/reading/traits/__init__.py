"""Tables with a row a subject."""
