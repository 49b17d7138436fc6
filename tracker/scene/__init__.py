"""What is learned of a place without truth: where people appear and leave, and how they walk."""
