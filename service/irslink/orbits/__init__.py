"""Trajectories in the site frame, the search for passes, and a reader for each orbit format."""
