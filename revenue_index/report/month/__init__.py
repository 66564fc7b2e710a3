"""One month's report: its words, its page, its workbook and its slides."""
