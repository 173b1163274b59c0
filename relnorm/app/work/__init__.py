"""What the page keeps and does, apart from how it looks."""
