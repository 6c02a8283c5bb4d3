"""Making the runs that the checks need, and holding them in one form."""
