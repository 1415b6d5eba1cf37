"""Series that are sums of others. Arithmetic finds them, and their labels only ease the proof."""
