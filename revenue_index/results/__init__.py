"""Everything that is stored: result folders, publications' stores, their layout, summaries and reruns."""
