"""What makes a real site harder than a clean one: the size of each effect, and how it is drawn."""
