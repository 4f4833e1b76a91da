"""`pumpwarden trace`: a local page on which a curve is read off a data sheet."""
