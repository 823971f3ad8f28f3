"""What stands round the terminal: horizons and buildings. Arrays in, arrays out."""
