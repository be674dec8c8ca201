"""`--fix-log`: what came and went on each FIX connection, in a file for each session and market day."""
