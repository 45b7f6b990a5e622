"""Layer 5: the Tau method, written once over any field."""
