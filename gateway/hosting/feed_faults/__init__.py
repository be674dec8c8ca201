"""What injected faults do to the feeds."""
