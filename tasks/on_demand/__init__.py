"""Work that a command asks for on published results. None of it needs Prefect."""
