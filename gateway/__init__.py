"""The running exchange: sessions, sequencer, journal, clock, HTTP API and command line."""
