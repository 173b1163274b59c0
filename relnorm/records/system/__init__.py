"""A designer's files: a breakdown, the indexes above it, and a fault tree."""
