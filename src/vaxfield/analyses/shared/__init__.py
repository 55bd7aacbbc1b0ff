"""What several analyses need. It imports none of them."""
