"""Takes a problem; gives the conditions that fix its constants, and whether it has exactly one solution."""
