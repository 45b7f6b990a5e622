"""Layer 1: the numbers that every algorithm computes with, exact or as balls."""
