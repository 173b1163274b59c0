"""The page as it looks. Nothing that can be typed into is drawn again while it stands: it is only told what changed."""
