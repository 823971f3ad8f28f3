"""Model in, numbers out: samples, summaries, warnings and many passes. Nothing here sees a Scenario."""
