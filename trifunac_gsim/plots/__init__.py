"""Draw arrays into axes. Result classes call these, and nothing here knows a result class.

Our own figures are built without pyplot, so they need no display and touch no global state.
"""
