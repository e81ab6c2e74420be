"""The graph of arithmetic that the kernel evaluates. It knows nothing of birds."""
