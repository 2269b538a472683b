"""What users pass and type: its checks, its spellings, and the commands' shared flags."""
