"""Where people will be in the next seconds, and by which exit they will leave."""
