"""Days x batteries x markets become one result."""
