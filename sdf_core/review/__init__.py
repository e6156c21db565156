"""Decides which days are too doubtful to be published, fitted on or scored."""
