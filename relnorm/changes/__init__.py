"""`relnorm diff`: what changed between two saved results."""
