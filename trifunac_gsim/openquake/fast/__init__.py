"""Faster forms of what `model` computes, for hazard integrals. Tests hold each to `model`."""
