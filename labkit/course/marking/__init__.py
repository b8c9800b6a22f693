"""``labkit mark``: a page on this computer for marking by hand."""
