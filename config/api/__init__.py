"""What holds the REST API together: tokens, JSON, errors, paging and the schema."""
