"""What every layer uses: errors, secrets, the deadline and progress."""
