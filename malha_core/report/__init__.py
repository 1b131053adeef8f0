"""The result workbook: its figures, one module a sheet in `sheets`, and the `toolkit` that draws them."""
