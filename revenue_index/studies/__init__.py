"""Questions about the index: how good it is, why a day came out so, and what other assumptions give."""
