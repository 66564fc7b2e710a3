"""One module for each publisher's files, and one for anyone's own table."""
