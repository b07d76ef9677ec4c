"""Normal forms: exact algebra that reduces a true identity to 0."""
