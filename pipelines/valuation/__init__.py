"""What `gridclear value` works out."""
