"""Market data: engine events to feed messages, and the servers that publish and recover them."""
