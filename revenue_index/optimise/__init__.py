"""The boundary to HiGHS, and a battery's constraints."""
