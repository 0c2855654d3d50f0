"""Values a project: from what its plants earned in a run to its statements and returns."""
