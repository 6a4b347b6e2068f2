"""From samples or keys to evidence."""
