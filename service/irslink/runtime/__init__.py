"""Running studies for many clients: executors, the result cache and jobs."""
