"""The command line. It holds no mathematics, and imports none until a command runs."""
