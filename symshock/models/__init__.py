"""Models made of a process and a rule."""
