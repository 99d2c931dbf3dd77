"""What an instrument does to a table: its noise, its faults and its gains."""
