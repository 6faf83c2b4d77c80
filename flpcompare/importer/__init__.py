"""Users' spreadsheets and benchmark files, as instances and layouts."""
