"""Files in and out: instances, results, spreadsheets and benchmark formats."""
