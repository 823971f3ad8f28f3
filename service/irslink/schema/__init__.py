"""The wire format: scenarios, query parameters, answers and limits."""
