"""What the operations screens of this app and every later one share."""
