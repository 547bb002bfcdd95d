"""The store of releases: manifests and recipes, and publishing, pulling and rolling back."""
