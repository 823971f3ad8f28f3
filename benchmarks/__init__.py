"""Speed, memory and load against their goals. Each figure is a ratio within one run."""
