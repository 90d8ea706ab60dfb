"""Pictures in and out: reading, writing, channels, colour spaces and masks."""
