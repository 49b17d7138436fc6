"""One set of particle filters for everyone, with one life cycle, whichever sensors see them."""
