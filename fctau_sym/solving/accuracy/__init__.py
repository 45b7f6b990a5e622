"""Takes a problem and a number of digits, and gives Tau-solutions that reach them, each with its error.

Every guess is here, and a bad guess costs time, never a digit: `cost` is the model, `data` picks the
approximants, `attempt` measures one try, and `search` is the loop. `stiffness` picks the argument of
the proof. Where there is none, `estimate` and `amplification` stand in, with the modes of `frozen`.
"""
