"""Settings: the batteries, the markets, and how files are read, fetched and published."""

from revenue_index.config.battery import Battery
from revenue_index.config.fetch import FetchSettings
from revenue_index.config.files import FileSettings
from revenue_index.config.settings import Settings, load_settings

__all__ = ["Battery", "FetchSettings", "FileSettings", "Settings", "load_settings"]
