"""A-phases, hypnograms, the CAP rules, parameters and agreement: plain data and functions."""
