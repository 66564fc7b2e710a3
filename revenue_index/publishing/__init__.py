"""The nightly job: bringing the stores and the site of a publication up to date."""
