"""Distribution families, links and summaries of draws."""
