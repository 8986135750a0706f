"""Uniform-risk spectra: prepare a job, run the engine, and read it back."""
