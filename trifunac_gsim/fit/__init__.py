"""Regression on recorded spectra: the reports' own method, and the ratios behind SA and SV."""
