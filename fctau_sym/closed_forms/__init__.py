"""The true solution: its series, and a closed form where the operator's structure gives one."""
