"""One module for each family of formats. Each gives a `Container` of variables as they are stored."""
