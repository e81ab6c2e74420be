"""The Python interface: `Model`, and the steps that join its methods to the engines."""
