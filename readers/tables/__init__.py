"""What every format shares: headers, rows, the rules on values, and the record of a reading."""
