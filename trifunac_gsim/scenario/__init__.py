"""One earthquake: its spectrum, records beside that spectrum, and Kamiyama's peak values."""
