"""Builds and tests SeaBird for other systems, from Linux. docs/platforms.md says what it needs."""
