"""The figures of one month's report: its revenue, its rank, and how it differs from earlier months."""
