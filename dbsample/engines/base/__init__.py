"""What an engine must provide, and what it may."""
