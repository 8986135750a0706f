"""The equations and their data. Nothing here needs more than numpy and scipy."""
