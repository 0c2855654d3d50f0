"""The timeline, which is stepped from one decision to the next, and the checkpoints from which it resumes."""
