"""Where samples go: validating destinations before the scan, and writing all or nothing."""
