"""The equations and their data, with numpy and scipy only. Start with trifunac_anderson.py."""
