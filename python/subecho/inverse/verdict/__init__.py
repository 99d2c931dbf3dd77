"""What a fit is worth: its status, its notes, and its errors against a truth."""
