"""Drawing, widgets and the report."""
