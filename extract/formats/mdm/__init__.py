"""IC-CAP MDM files."""
