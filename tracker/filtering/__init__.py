"""Parts of a particle filter that know nothing about people."""
