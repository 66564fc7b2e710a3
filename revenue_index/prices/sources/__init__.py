"""One module for each publisher: its files and its habits."""
