"""Writes results. No writer knows a kind: each works from the glossary and the outcome."""
