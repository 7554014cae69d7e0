"""What users and monitors ask of the published database."""
