"""The one linker, which joins pieces of tracks for `track` and for `stitch`."""
