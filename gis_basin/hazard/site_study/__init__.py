"""The study of a site with a suite of records: its profiles, its records, and their runs."""
