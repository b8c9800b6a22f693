"""One folder for each lab. No lab imports another: they share ``sinks`` and ``write_up_steps``."""
