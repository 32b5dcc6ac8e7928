"""What a run leaves behind: measures, result files, pictures, progress and checkpoints."""
