"""Results in words. Each sentence is made here once, for the terminal, the report and the web page."""
