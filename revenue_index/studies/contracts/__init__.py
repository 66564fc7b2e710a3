"""What an owner would have kept under a floor, a toll or a swap."""
