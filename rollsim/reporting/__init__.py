"""A result in words, tables and charts: the answer of each job, and its report."""
