"""Reading CSV files and workbooks as offices and laboratories save them."""
