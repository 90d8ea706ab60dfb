"""What a predicted frame takes from the frame before, and where it needs patches."""
