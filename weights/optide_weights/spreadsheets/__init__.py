"""What a survey adds to the SDK's reader of spreadsheets, and writing them."""
