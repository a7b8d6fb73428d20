"""What the pages of this app and every later one share."""
