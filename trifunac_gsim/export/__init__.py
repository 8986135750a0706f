"""A copy of a job that a stock engine can run, with tables in the place of our classes."""
