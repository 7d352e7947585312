"""The mathematics: a slow, plain and correct tHDDC."""
