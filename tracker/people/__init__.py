"""What every tracker of people shares: particles, their prediction, and finished paths."""
