"""What users pass, checked and turned into what the core reads."""
