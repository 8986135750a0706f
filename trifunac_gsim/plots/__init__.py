"""Figures. They are built without pyplot, so they need no display and touch no global state."""
