"""One folder for each lab. No lab imports another: what they share is in ``sinks``."""
