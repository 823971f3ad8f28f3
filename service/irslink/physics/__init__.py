"""The channel model: arrays in, arrays out. Equation numbers refer to docs/model.md."""
