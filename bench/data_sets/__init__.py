"""The public data sets, got from the packages that ship them. docs/data.md credits them."""
