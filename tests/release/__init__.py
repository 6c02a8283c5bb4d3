"""What users wrote and stored with each release, and the numbers that it gave them.

``desk`` is a user's folder: made-up prices, strategies, and a price cache with files of formats 1
and 2. ``programs`` run there, and ``recorded`` has what they returned. A program's name ends in
its release, as in ``prices_335b5de``; those without one are of adf1e51.
None of the three is ever edited; a later release adds its own beside them.
"""
