"""What the first edition of the write-ups imports. Only ``labkit.moved`` leads here."""
