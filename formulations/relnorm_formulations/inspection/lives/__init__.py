"""From recorded lives, or a log of work, to the failure laws that they allow."""
