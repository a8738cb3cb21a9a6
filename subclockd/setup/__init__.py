"""Installing the service."""
