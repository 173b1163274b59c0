"""For each job: how it is solved, and how a design is judged."""
