"""From bytes to text, and from text to the columns of a table."""
