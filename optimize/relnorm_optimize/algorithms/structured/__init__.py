"""The search for systems whose risks do not add: groups, networks, and curves beside offers."""
