"""Reading CSV files and workbooks as offices save them, and writing them."""
