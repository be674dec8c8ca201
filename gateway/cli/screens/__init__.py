"""What `bzxsim watch` draws: one screen for each feed."""
