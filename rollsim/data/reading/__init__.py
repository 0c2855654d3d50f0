"""From the bytes of a file to cells, numbers and times, whoever wrote it."""
