"""What the labs on Palande's plate-fin sinks share."""
