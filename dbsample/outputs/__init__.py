"""From a sample to the sinks: what is checked before the scan, and the order of writing."""
