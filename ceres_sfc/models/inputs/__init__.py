"""The clouds, surface and sunlight that several models form in the same way from an input."""
