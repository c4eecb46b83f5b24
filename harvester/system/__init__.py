"""What the stages need of the operating system: threads, worker processes, memory tuning and file modes."""
