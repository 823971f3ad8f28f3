"""The one place that turns a Scenario into the model. `reading.py` is the way in, and `case.py` what comes out."""
