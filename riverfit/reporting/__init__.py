"""Figures, sentences and the report. It draws results and computes none."""
