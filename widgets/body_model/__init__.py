"""The Body model panel and the pages that every kind of exam may use."""
