"""What every layer uses: array types, errors, the base of a study's tables, seeded streams and the user's code."""
