"""What is installed, whether it can be trusted, and the engine in a private process."""
