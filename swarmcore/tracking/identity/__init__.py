"""Who is who, after contacts and gaps."""
