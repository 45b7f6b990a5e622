"""Layer 6: solutions that know their error, at a given degree or to given digits, and the verdict."""
