"""The maths: filters, mood, trading rule, distribution and simulation."""
