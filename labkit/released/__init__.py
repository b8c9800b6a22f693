"""What the first edition of the write-ups imports. Only ``labkit.moved`` leads here.

Those notebooks keep their steps, their tolerances and so their marks. Change nothing here but to
correct a wrong result.
"""
