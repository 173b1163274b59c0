"""What a first page leads with."""
