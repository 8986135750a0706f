"""Accelerograms: reading them, and their response spectra."""
