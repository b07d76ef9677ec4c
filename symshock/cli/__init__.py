"""The command line. Nothing here imports SymPy until a command runs."""
