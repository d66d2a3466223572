"""What a finite number of nodes changes: exact laws, the potential, and fluctuations."""
