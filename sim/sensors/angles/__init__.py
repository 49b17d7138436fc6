"""Visual angles, from exact geometry or from wall cameras."""
