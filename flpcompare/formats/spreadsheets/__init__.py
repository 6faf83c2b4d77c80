"""The cells of a text table or a workbook, whatever its file format."""
