"""What users configure: the settings file, the flags and the symbols file."""
