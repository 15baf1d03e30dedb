"""The figures. Each function takes the coordinates that its CSV file holds."""
