"""The outputs. No writer knows a kind of problem: each works from a `Document`."""
