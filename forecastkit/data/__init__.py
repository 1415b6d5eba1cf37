"""From what the user hands over to numbers on a regular calendar."""
