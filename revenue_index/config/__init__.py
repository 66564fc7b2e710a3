"""Settings: the batteries, the markets, and how files are read, fetched and published."""

from revenue_index.config.battery import Battery
from revenue_index.config.operation import FetchSettings, FileSettings
from revenue_index.config.settings import Settings, load_settings

__all__ = ["Battery", "FetchSettings", "FileSettings", "Settings", "load_settings"]
