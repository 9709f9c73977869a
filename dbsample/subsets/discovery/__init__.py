"""What --app finds out by itself: keys that the schema lacks, and what each table is for."""
