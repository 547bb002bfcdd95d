"""Reading a web page: its markup, article text, dates and addresses."""
