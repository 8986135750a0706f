"""Uniform-risk spectra. Start with `uniform.py`.

`job/` reads a job and edits a copy, and `worker.py` runs it. `results/` makes one table of what
came out, and `output/` shows that table.
"""
