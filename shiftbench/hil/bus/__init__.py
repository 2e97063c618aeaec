"""One end of a real bus: its frames, its books, its pace, and the doctor."""
