"""Reading the text files that users hand us, however they were saved, and writing ours."""
