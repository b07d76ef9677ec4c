"""Laws of times and of counts."""
