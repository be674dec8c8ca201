"""What a client did wrong, as far as the wire shows."""
