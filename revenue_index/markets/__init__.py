"""The method: wholesale passes, reserves, the stack, and the money that they earn."""
