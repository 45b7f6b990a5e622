"""Draws the README's picture: python docs/overview.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import fctau_sym as fc

ABEL = "y(t) = 1 - int(y(s)/sqrt(t-s), s=0..t)"
LOADED = "y'' + D^(1/2) y/2 + y = 8*(t <= 1), y(0) = 0, y'(0) = 0, t in [0, 20]"

figure, (first, second, third) = plt.subplots(1, 3, figsize=(11, 2.6), layout="constrained")
fc.plots.solution(fc.solve(ABEL), ax=first).set_title("Abel's equation")
fc.plots.convergence(fc.convergence(ABEL, range(6, 55, 6)), ax=second).set_title(
    "Its error against the degree"
)
fc.plots.solution(fc.solve(LOADED), ax=third).set_title("A loaded fractional oscillator")
figure.savefig(Path(__file__).with_name("overview.png"), dpi=90)
