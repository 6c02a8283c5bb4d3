"""What users wrote and stored with release adf1e51, and the numbers that it gave them.

``desk`` is a user's folder: made-up prices, copies of the example strategies, and a price cache of
format 1. ``programs`` run there, and ``recorded`` has what they returned under that release.
None of the three is ever edited; a later release adds its own beside them.
"""
