"""The trading rules, as a pure function from commands to events. Start at `engine.core`."""
