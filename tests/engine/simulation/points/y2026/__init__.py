"""The points that come with today's rules."""
