"""HTTP: thin routes over the runtime."""
