"""Draw arrays into axes. Result classes call these, and nothing here knows a result class.

A figure that is saved is built without pyplot, so it needs no display and touches no global state.
"""
