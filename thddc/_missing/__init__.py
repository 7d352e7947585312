"""Missing and bad cells."""
