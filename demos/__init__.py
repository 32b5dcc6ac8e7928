"""Case files, and short scripts that show the API."""
