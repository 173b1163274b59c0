"""From the lines of users' records to the rows of a case: sums, joins, defaults and demand histories."""
