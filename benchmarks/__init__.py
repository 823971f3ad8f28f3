"""Speed, memory and load. Each goal for speed is a ratio within one run."""
