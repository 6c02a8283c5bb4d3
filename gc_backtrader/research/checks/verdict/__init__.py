"""From the evidence of all the checks to an outcome, and the words for it."""
