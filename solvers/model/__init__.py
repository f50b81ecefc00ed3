"""The one commitment-and-dispatch model. A market is a `Run`: data, not a subclass."""
