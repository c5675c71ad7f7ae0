"""What comes in from users: numbers, names, files and optional packages, checked once for every part."""
