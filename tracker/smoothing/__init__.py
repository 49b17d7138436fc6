"""Everything that looks ahead, as a stage after the core: with a lag of 0, some seconds, or no limit."""
