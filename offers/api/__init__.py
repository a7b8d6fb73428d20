"""The REST API of sellers, resources and offers, and the parts that later apps build theirs from."""
