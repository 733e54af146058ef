"""The paths of a project, hashes of content, and files that are replaced whole. Imports nothing slow."""
